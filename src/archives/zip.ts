import { TralsError } from "../base/errors";
import { excerpt } from "../base/excerpt";
import type { Input } from "../files/input";
import { explain, readFully } from "../files/io";
import { loadYauzl } from "./zip-libraries";
import { damagedArchive, Member } from "./zip-member";

const MAX_MEMBERS = 100_000;
const DIRECTORY_RECORD = "PK\x01\x02";

async function readDirectory(input: Input): Promise<Member[]> {
  const yauzl = loadYauzl();
  // yauzl's own checks of names and sizes would refuse the whole archive for one member. `input` keeps the descriptor.
  const zip = await yauzl.fromFdPromise(input.fd, { decodeStrings: false, validateEntrySizes: false });
  if (zip.entryCount > MAX_MEMBERS) {
    throw new TralsError(
      `${input.name} claims ${zip.entryCount} members, and the limit is ${MAX_MEMBERS}. Save the array with np.save.`,
    );
  }

  const members: Member[] = [];
  for await (const entry of zip.eachEntry()) {
    const fileName = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, true);
    members.push(new Member(fileName, entry, zip, input));
  }

  // yauzl trusts the count, so a wrong one would hide the last members, and a ring would lose cores unnoticed.
  const next = Buffer.alloc(DIRECTORY_RECORD.length);
  readFully(input.fd, next, Number(zip.readEntryCursor), input.name);
  if (next.toString("latin1") === DIRECTORY_RECORD) throw damagedArchive(input.name, "it miscounts its members");
  return members;
}

/** The members of a zip archive, which can be read while `input` is open. The directory is last, so a pipe is drained. */
export async function listMembers(input: Input, signal?: AbortSignal): Promise<Member[]> {
  await input.reach(Infinity, signal);
  try {
    return await readDirectory(input);
  } catch (error) {
    const explained = explain(error, `read ${input.name}`);
    if (explained instanceof TralsError) throw explained;
    const lacksEnd = explained.message.startsWith("End of central directory");
    throw damagedArchive(input.name, lacksEnd ? "truncated: the zip directory is missing" : excerpt(explained.message));
  }
}
