/**
 * Replication slots. A slot keeps the log, and perhaps old row versions, for a client that may be away.
 *
 * Wal saves them, and recycles nothing that a saved slot needs. A slot that only moves forward is saved lazily: after a
 * crash it is a little behind, so it keeps too much rather than too little.
 */
import { segmentOf, WAL_SEGMENT_SIZE } from '@quintet/format';
import { type Oid, type Settings, SqlError, type Task, waitUninterruptibly } from '@quintet/runtime';

const MAX_NAME_LENGTH = 63;

/** What a logical slot has besides. */
export interface Decoding {
  readonly plugin: string;
  readonly database: Oid;
  /** The client has all that committed before this. */
  readonly confirmedLsn: number;
}

export interface SlotState {
  /** Zero if it keeps no log. */
  readonly restartLsn: number;
  /** From a standby's feedback, with its epoch. Zero for none. */
  readonly horizon: number;
  /** It needed more than `max_slot_wal_keep_size`, and was given up. */
  readonly isLost?: boolean;
  readonly decoding?: Decoding;
}

export interface SavedSlot extends SlotState {
  readonly name: string;
  readonly temporary: boolean;
}

export interface SlotHolder {
  readonly pid: number;
  terminate(reason: SqlError): void;
}

/** What has been decoded for a slot. */
class SlotCounters {
  transactions = 0;
  bytes = 0;
  spilledTransactions = 0;
  spills = 0;
  spilledBytes = 0;

  /** By the wall clock, or zero for never. */
  constructor(readonly resetMs = 0) {}
}

export class ReplicationSlots {
  /** The oldest of the slots' horizons. */
  horizon = Infinity;
  /** Those that have logical slots. */
  decodedDatabases: readonly Oid[] = [];
  readonly #slots = new Map<string, SavedSlot>();
  readonly #holders = new Map<string, SlotHolder>();
  readonly #counters = new Map<string, SlotCounters>();
  #hasMoved = false;

  constructor(
    private readonly settings: Settings,
    saved: readonly SavedSlot[],
    private readonly store: (slots: readonly SavedSlot[]) => Promise<void>,
  ) {
    for (const slot of saved) this.#put(slot);
  }

  list(): SavedSlot[] {
    return [...this.#slots.values()];
  }

  find(name: string): SavedSlot | undefined {
    return this.#slots.get(name);
  }

  get(name: string): SavedSlot {
    const slot = this.#slots.get(name);
    if (!slot) throw new SqlError('undefined_object', `replication slot "${name}" does not exist`);
    return slot;
  }

  countersOf(name: string): SlotCounters {
    if (!this.#counters.has(name)) this.#counters.set(name, new SlotCounters());
    return this.#counters.get(name)!;
  }

  /** Of one slot, or of all. */
  resetCounters(only: string | null, wallMs: number): void {
    if (only !== null && !this.#slots.has(only))
      throw new SqlError('invalid_parameter_value', `replication slot "${only}" does not exist`);
    for (const name of only === null ? this.#slots.keys() : [only]) this.#counters.set(name, new SlotCounters(wallMs));
  }

  holderOf(name: string): SlotHolder | undefined {
    return this.#holders.get(name);
  }

  /** A temporary one stays with its creator until `leave`. */
  *create(slot: SavedSlot, creator: SlotHolder): Task<void> {
    const { name } = slot;
    this.#checkAvailable();
    if (!/^[a-z\d_]+$/.test(name)) {
      throw new SqlError(
        'invalid_name',
        `replication slot name "${name}" ${name ? 'contains invalid character' : 'is too short'}`,
        {
          hint: 'Replication slot names may only contain lower case letters, numbers, and the underscore character.',
        },
      );
    }
    if (name.length > MAX_NAME_LENGTH)
      throw new SqlError('name_too_long', `replication slot name "${name}" is too long`);
    if (this.#slots.has(name)) throw new SqlError('duplicate_object', `replication slot "${name}" already exists`);
    if (this.#slots.size >= this.settings.get('max_replication_slots')) {
      throw new SqlError('configuration_limit_exceeded', 'all replication slots are in use', {
        hint: 'Free one or increase max_replication_slots.',
      });
    }
    this.#put(slot);
    if (slot.temporary) this.#holders.set(name, creator);
    yield* this.save();
  }

  acquire(name: string, holder: SlotHolder): SavedSlot {
    this.#checkAvailable();
    const slot = this.get(name);
    const { pid } = this.#holders.get(name) ?? holder;
    if (pid !== holder.pid) throw new SqlError('object_in_use', `replication slot "${name}" is active for PID ${pid}`);
    this.#holders.set(name, holder);
    return slot;
  }

  release(name: string): void {
    if (!this.#slots.get(name)?.temporary) this.#holders.delete(name);
  }

  /** For its holder. The change lasts once the slots are saved. */
  update(name: string, changes: Partial<SlotState>): void {
    this.#put({ ...this.get(name), ...changes });
    this.#hasMoved = true;
  }

  /** For the creator of a temporary slot, who lets go of it. */
  makeLasting(name: string): void {
    this.#put({ ...this.get(name), temporary: false });
    this.#holders.delete(name);
  }

  *drop(name: string, holder: SlotHolder): Task<void> {
    this.acquire(name, holder);
    this.#remove(name);
    yield* this.save();
  }

  /** For a session that ends. */
  leave(pid: number): void {
    for (const [name, holder] of this.#holders) {
      if (holder.pid !== pid) continue;
      if (this.get(name).temporary) this.#remove(name);
      this.#holders.delete(name);
    }
  }

  save(): Task<void> {
    this.#hasMoved = true;
    return waitUninterruptibly(this.saveIfMoved(), 'IO:ReplicationSlotSync');
  }

  async saveIfMoved(): Promise<void> {
    if (!this.#hasMoved) return;
    this.#hasMoved = false;
    await this.store(this.list());
  }

  /** How much more can be logged before the slot may be given up. Undefined without a limit. */
  safeBytes({ restartLsn }: SavedSlot, endLsn: number): number | undefined {
    const limitMb = this.settings.get('max_slot_wal_keep_size');
    if (limitMb < 0 || restartLsn === 0) return undefined;
    const keptSegments = Math.floor(
      (Math.max(limitMb, this.settings.get('wal_keep_size')) * 2 ** 20) / WAL_SEGMENT_SIZE,
    );
    return (segmentOf(restartLsn) + keptSegments + 1) * WAL_SEGMENT_SIZE - endLsn;
  }

  /** Before the log is recycled up to `redoLsn`: gives up the slots that keep too much of it, and names them. */
  giveUpLaggards(redoLsn: number, endLsn: number): string[] {
    const laggards = this.list().filter(
      (slot) => (this.safeBytes(slot, endLsn) ?? 1) <= 0 && segmentOf(slot.restartLsn) < segmentOf(redoLsn),
    );
    for (const { name } of laggards) {
      this.update(name, { restartLsn: 0, horizon: 0, isLost: true });
      const message = `terminating connection because replication slot "${name}" exceeds max_slot_wal_keep_size`;
      this.#holders.get(name)?.terminate(new SqlError('admin_shutdown', message));
    }
    return laggards.map(({ name }) => name);
  }

  #checkAvailable(): void {
    const unmet =
      this.settings.get('max_replication_slots') === 0
        ? 'max_replication_slots > 0'
        : this.settings.get('wal_level') === 'minimal' && 'wal_level >= replica';
    if (unmet) throw new SqlError('object_not_in_prerequisite_state', `replication slots can only be used if ${unmet}`);
  }

  #put(slot: SavedSlot): void {
    this.#slots.set(slot.name, slot);
    this.#sumUp();
  }

  #remove(name: string): void {
    this.#slots.delete(name);
    this.#counters.delete(name);
    this.#holders.delete(name);
    this.#hasMoved = true;
    this.#sumUp();
  }

  #sumUp(): void {
    this.decodedDatabases = this.list().flatMap(({ decoding, isLost }) =>
      decoding && !isLost ? decoding.database : [],
    );
    this.horizon = Math.min(...this.list().map(({ horizon }) => horizon || Infinity));
  }
}
