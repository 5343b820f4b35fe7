/** Every multixact that the log has made. The writer numbers them, so here they are only kept. */
import {
  getMember,
  getMultiXactOffset,
  type Member,
  membersPageOf,
  type MultiXact,
  type MultiXactCounters,
  offsetsPageOf,
  setMember,
  setMultiXactOffset,
} from '@quintet/format';
import { type Generation, RpcError, SlruKind, Status } from '@quintet/rpc';
import type { Lsn } from '@quintet/runtime';
import { Slru } from './slru.ts';

export class MultiXactLog {
  counters: MultiXactCounters;
  readonly #offsets: Slru;
  readonly #members: Slru;

  constructor(generation: Generation) {
    const { nextMultiXact = 1, nextMultiXactOffset = 1 } = generation.checkpoint ?? {};
    this.counters = { nextMultiXact, nextMultiXactOffset: Math.max(1, nextMultiXactOffset) };
    this.#offsets = new Slru(generation, SlruKind.SLRU_KIND_MULTIXACT_OFFSETS);
    this.#members = new Slru(generation, SlruKind.SLRU_KIND_MULTIXACT_MEMBERS);
  }

  /** A list ends where the next begins, so that offset is written too. */
  async add({ id, offset, members }: MultiXact, lsn: Lsn): Promise<void> {
    const end = offset + members.length;
    await this.#offsets.change(offsetsPageOf(id), lsn, (page) => setMultiXactOffset(page, id, offset));
    await this.#offsets.change(offsetsPageOf(id + 1), lsn, (page) => setMultiXactOffset(page, id + 1, end));
    for (const [index, member] of members.entries()) {
      await this.#members.change(membersPageOf(offset + index), lsn, (page) => setMember(page, offset + index, member));
    }
    if (id >= this.counters.nextMultiXact) this.counters = { nextMultiXact: id + 1, nextMultiXactOffset: end };
  }

  async membersOf(id: number): Promise<Member[]> {
    if (id === 0 || id >= this.counters.nextMultiXact)
      throw new RpcError(Status.invalidArgument, `there is no multixact ${id}`);
    const members: Member[] = [];
    for (let offset = await this.#offsetOf(id), end = await this.#offsetOf(id + 1); offset < end; offset++) {
      members.push(await this.#members.load(membersPageOf(offset), ({ page }) => getMember(page, offset)));
    }
    return members;
  }

  async flush(): Promise<void> {
    await this.#offsets.flush();
    await this.#members.flush();
  }

  #offsetOf(id: number): Promise<number> {
    return this.#offsets.load(offsetsPageOf(id), ({ page }) => getMultiXactOffset(page, id));
  }
}
