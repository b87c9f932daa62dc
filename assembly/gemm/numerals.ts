// Numbers as types, for want of constant parameters: `offsetof<Three>()` is 3, and is known as a generic is compiled.

@unmanaged
export class One {
  one: u8;
}

@unmanaged
export class Two extends One {
  two: u8;
}

@unmanaged
export class Three extends Two {
  three: u8;
}

@unmanaged
export class Four extends Three {
  four: u8;
}

@unmanaged
export class Five extends Four {
  five: u8;
}

@unmanaged
export class Six extends Five {
  six: u8;
}
