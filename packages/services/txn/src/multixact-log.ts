/** The multixacts that tuples may still name. The writer numbers them, so here they are only kept. */
import {
  getMember,
  getMultiXactOffset,
  membersPageOf,
  type MultiXact,
  type MultiXactCounters,
  multiXactAfter,
  multiXactPrecedes,
  offsetsPageOf,
  type OldestMultiXact,
  setMember,
  setMultiXactOffset,
} from '@quintet/format';
import { type Generation, type GetMultiXactResponse, RpcError, SlruKind, Status } from '@quintet/rpc';
import { INVALID_OID, type Lsn } from '@quintet/runtime';
import { Slru } from './slru.ts';
import type { Tallies } from './tallies.ts';

export class MultiXactLog {
  counters: MultiXactCounters;
  oldest: Omit<OldestMultiXact, 'offset'>;
  readonly #offsets: Slru;
  readonly #members: Slru;

  constructor(generation: Generation, tallies: Tallies) {
    const { checkpoint } = generation;
    const { nextMultiXact = 1, nextMultiXactOffset = 1 } = checkpoint ?? {};
    this.counters = { nextMultiXact, nextMultiXactOffset };
    this.oldest = {
      id: checkpoint?.oldestMultiXact ?? 1,
      database: checkpoint?.oldestMultiXactDatabase ?? INVALID_OID,
    };
    this.#offsets = new Slru(generation, SlruKind.SLRU_KIND_MULTIXACT_OFFSETS, tallies.multiXactOffsets);
    this.#members = new Slru(generation, SlruKind.SLRU_KIND_MULTIXACT_MEMBERS, tallies.multiXactMembers);
  }

  /** A list ends where the next begins, so that offset is written too. */
  async add({ id, offset, members }: MultiXact, lsn: Lsn): Promise<void> {
    const [next, end] = [multiXactAfter(id), (offset + members.length) >>> 0];
    await this.#offsets.change(offsetsPageOf(id), lsn, (page) => setMultiXactOffset(page, id, offset));
    await this.#offsets.change(offsetsPageOf(next), lsn, (page) => setMultiXactOffset(page, next, end));
    for (const [index, member] of members.entries()) {
      const at = (offset + index) >>> 0;
      await this.#members.change(membersPageOf(at), lsn, (page) => setMember(page, at, member));
    }
    if (!multiXactPrecedes(id, this.counters.nextMultiXact)) {
      this.counters = { nextMultiXact: next, nextMultiXactOffset: end };
    }
  }

  /** One that was truncated while the question was on its way has no members. */
  async find(id: number): Promise<GetMultiXactResponse> {
    if (id === 0 || !multiXactPrecedes(id, this.counters.nextMultiXact))
      throw new RpcError(Status.invalidArgument, `there is no multixact ${id}`);
    const [offset, end] = [await this.offsetOf(id), await this.offsetOf(multiXactAfter(id))];
    const members = [];
    for (let at = offset; at !== end && !multiXactPrecedes(id, this.oldest.id); at = (at + 1) >>> 0) {
      members.push(await this.#members.load(membersPageOf(at), ({ page }) => getMember(page, at)));
    }
    return { members, offset };
  }

  async offsetOf(id: number): Promise<number> {
    if (id === this.counters.nextMultiXact) return this.counters.nextMultiXactOffset;
    return this.#offsets.load(offsetsPageOf(id), ({ page }) => getMultiXactOffset(page, id));
  }

  /** The checkpoint may know of a later truncation than the record that is being replayed. */
  async truncate(oldest: OldestMultiXact, lsn: Lsn): Promise<void> {
    if (multiXactPrecedes(oldest.id, this.oldest.id)) return;
    this.oldest = oldest;
    const { nextMultiXact: id, nextMultiXactOffset: offset } = this.counters;
    await this.#members.truncate({ firstPage: membersPageOf(oldest.offset), lastPage: membersPageOf(offset) }, lsn);
    await this.#offsets.truncate({ firstPage: offsetsPageOf(oldest.id), lastPage: offsetsPageOf(id) }, lsn);
  }

  async flush(): Promise<void> {
    await this.#offsets.flush();
    await this.#members.flush();
  }
}
