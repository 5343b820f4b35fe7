/**
 * A tuple's `xmax` has room for one transaction. When several hold the row, it names a *multixact* instead: an
 * immutable list of them, with what each one does. The lists lie end to end in `pg_multixact/members`, and
 * `pg_multixact/offsets` says where each begins. Neither kind of page has a header.
 *
 *     offsets page   2048 times | offset (4) |
 *     members page    409 times | four statuses (1 each) | four ids (4 each) |
 *     record         | multixact (4) | offset (4) | count (4) | then for each member | id (4) | status (4) |
 */
import type { Xid } from '@quintet/runtime';
import { PAGE_SIZE } from '../page/page.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';

/** The four row locks from the weakest to the strongest, then the two kinds of change. A deletion is an `update`. */
export const MemberStatus = {
  forKeyShare: 0,
  forShare: 1,
  forNoKeyUpdate: 2,
  forUpdate: 3,
  noKeyUpdate: 4,
  update: 5,
} as const;
export type MemberStatus = (typeof MemberStatus)[keyof typeof MemberStatus];

export interface Member {
  readonly xid: Xid;
  readonly status: MemberStatus;
}

export interface MultiXact {
  readonly id: number;
  readonly offset: number;
  /** At most one of them is an updater. */
  readonly members: readonly Member[];
}

/** The first unused id and offset. Both wrap around, and zero is no id. */
export interface MultiXactCounters {
  readonly nextMultiXact: number;
  readonly nextMultiXactOffset: number;
}

const CREATE = 0x20;
const RECORD_HEADER_SIZE = 12;
const RECORD_MEMBER_SIZE = 8;
const OFFSETS_PER_PAGE = PAGE_SIZE / 4;
const GROUP_SIZE = 20;
const MEMBERS_PER_PAGE = Math.floor(PAGE_SIZE / GROUP_SIZE) * 4;

export function isUpdater({ status }: Member): boolean {
  return status >= MemberStatus.noKeyUpdate;
}

export function multiXactPrecedes(a: number, b: number): boolean {
  return ((a - b) | 0) < 0;
}

/** The id that lies `distance` after `id`, or before it if that is negative. */
export function multiXactAfter(id: number, distance = 1): number {
  return (id + distance) >>> 0 || 1;
}

export function offsetsPageOf(id: number): number {
  return Math.floor(id / OFFSETS_PER_PAGE);
}

export function getMultiXactOffset(page: Buffer, id: number): number {
  return page.readUInt32LE((id % OFFSETS_PER_PAGE) * 4);
}

export function setMultiXactOffset(page: Buffer, id: number, offset: number): void {
  page.writeUInt32LE(offset, (id % OFFSETS_PER_PAGE) * 4);
}

export function membersPageOf(offset: number): number {
  return Math.floor(offset / MEMBERS_PER_PAGE);
}

function positionsOf(offset: number): [status: number, xid: number] {
  const group = ((offset % MEMBERS_PER_PAGE) >> 2) * GROUP_SIZE;
  return [group + (offset % 4), group + 4 + (offset % 4) * 4];
}

export function getMember(page: Buffer, offset: number): Member {
  const [status, xid] = positionsOf(offset);
  return { xid: page.readUInt32LE(xid) as Xid, status: page[status] as MemberStatus };
}

export function setMember(page: Buffer, offset: number, member: Member): void {
  const [status, xid] = positionsOf(offset);
  page[status] = member.status;
  page.writeUInt32LE(member.xid, xid);
}

export function multiXactRecord(creator: Xid, { id, offset, members }: MultiXact): WalRecord {
  const words = [id, offset, members.length, ...members.flatMap(({ xid, status }) => [xid, status])];
  const main = Buffer.allocUnsafe(words.length * 4);
  words.forEach((word, index) => main.writeUInt32LE(word, index * 4));
  return { resourceManager: ResourceManagerId.multixact, info: CREATE, xid: creator, blocks: [], main };
}

export function parseMultiXactRecord({ resourceManager, info, main }: WalRecord): MultiXact | undefined {
  if (resourceManager !== ResourceManagerId.multixact || (info & 0xf0) !== CREATE) return undefined;
  const members = Array.from({ length: main.readUInt32LE(8) }, (_, index): Member => {
    const at = RECORD_HEADER_SIZE + index * RECORD_MEMBER_SIZE;
    return { xid: main.readUInt32LE(at) as Xid, status: main.readUInt32LE(at + 4) as MemberStatus };
  });
  return { id: main.readUInt32LE(0), offset: main.readUInt32LE(4), members };
}
