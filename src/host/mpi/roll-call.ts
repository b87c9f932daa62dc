// An endless series of roll calls, in which each process says what it is doing. All hear the same answers in the same
// order, so whatever they decide from them, they decide alike.

import type { Mpi, Request } from "./mpi";

export const enum State {
  Working,
  /** For a transfer. */
  Ready,
  Done,
  Interrupted,
  Failed,
  Exiting,
  Count,
}

export class Roll {
  constructor(
    private readonly answers: Float64Array,
    private readonly size: number,
  ) {}

  /** The first process that is in one of these states, if any is. */
  firstIn(...states: State[]): number | undefined {
    const mark = Math.max(...states.map((state) => this.answers[state]));
    return mark > 0 ? this.size - mark : undefined;
  }

  has(...states: State[]): boolean {
    return this.firstIn(...states) !== undefined;
  }

  isAll(state: State): boolean {
    return this.answers.subarray(0, State.Count).every((mark, other: State) => mark === 0 || other === state);
  }

  /** Of the numbers that the processes gave with their states. */
  get greatest(): number {
    return this.answers[State.Count];
  }

  get least(): number {
    return -this.answers[State.Count + 1];
  }
}

export class RollCall {
  /** For each state, a mark that is greatest for the first process in it. Then the number, and its negative. */
  private readonly answers = new Float64Array(State.Count + 2);
  private isOver?: Request;

  constructor(private readonly mpi: Mpi) {}

  /** Answers the next call, unless one is still open. Returns the roll of the open call as soon as that is over. */
  poll(state: State, number = 0): Roll | undefined {
    const { answers, mpi } = this;
    if (!this.isOver) {
      answers.fill(0).set([number, -number], State.Count);
      answers[state] = mpi.size - mpi.index;
      this.isOver = mpi.max(answers);
    }
    if (!this.isOver()) return undefined;
    this.isOver = undefined;
    return new Roll(answers.slice(), mpi.size);
  }
}
