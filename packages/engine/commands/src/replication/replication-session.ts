/**
 * A connection that asked for `replication`. It takes the replication commands, and SHOW. One that named a database
 * takes all other SQL as well. One that did not belongs to no database, and so stands in the way of no DROP.
 */
import { sleep, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Client, Link } from '../engine-api.ts';
import { ClientSession } from '../session/client-session.ts';
import type { Shared } from '../session/session-context.ts';
import { baseBackup } from './base-backup.ts';
import { type CommandOf, parseReplicationCommand, type ReplicationCommand } from './command-syntax.ts';
import { createSlotWithSnapshot, streamLogically } from './logical.ts';
import { createPhysicalSlot, identifySystem, readSlot, sendHistory, streamPhysically } from './physical.ts';
import type { Sender } from './sender.ts';
import type { Ending } from '../statistics/statistics.ts';

const SLOT_POLL_MS = 50;

function* dropSlot(
  { replication: { slots }, holder, session }: Sender,
  { slot, waits }: CommandOf<'DROP_REPLICATION_SLOT'>,
): Task<void> {
  while (waits && (slots.holderOf(slot) ?? holder).pid !== holder.pid) {
    yield* waitFor(sleep(session.environment.clock, SLOT_POLL_MS), 'IPC:ReplicationSlotDrop');
  }
  yield* slots.drop(slot, holder);
}

function* run(sender: Sender, command: ReplicationCommand): Task<void> {
  switch (command.verb) {
    case 'IDENTIFY_SYSTEM':
      return yield* identifySystem(sender);
    case 'TIMELINE_HISTORY':
      return yield* sendHistory(sender, command.timeline);
    case 'READ_REPLICATION_SLOT':
      return readSlot(sender, command.slot);
    case 'DROP_REPLICATION_SLOT':
      return yield* dropSlot(sender, command);
    case 'BASE_BACKUP':
      return yield* baseBackup(sender, command.options);
    case 'CREATE_REPLICATION_SLOT':
      if (command.plugin !== undefined) return yield* createSlotWithSnapshot(sender, command, command.plugin);
      return yield* createPhysicalSlot(sender, command);
    case 'START_REPLICATION':
      if (command.isLogical) return yield* streamLogically(sender, command);
      return yield* streamPhysically(sender, command);
  }
}

export class ReplicationSession extends ClientSession {
  readonly #sender: Sender;

  constructor(shared: Shared, pid: number, parameters: ReadonlyMap<string, string>, client: Client, link: Link) {
    super(shared, pid, parameters, client, link, 'walsender');
    const replication = shared.cluster.replication!;
    const standby = replication.standbys.add(pid, this.environment.setting('application_name'));
    this.#sender = {
      session: this.context,
      replication,
      standby,
      holder: { pid, terminate: (reason) => link.terminate(reason) },
    };
  }

  override get isStreaming(): boolean {
    const { state } = this.#sender.standby;
    return state === 'catchup' || state === 'streaming';
  }

  override *query(text: string): Task<void> {
    this.#sender.exporter?.abort();
    const command = parseReplicationCommand(text);
    if (!command) {
      const isAllowed =
        this.environment.database ||
        this.context.shared.statements.parse(text).every(({ node }) => 'VariableShowStmt' in node);
      if (isAllowed) return yield* super.query(text);
      throw new SqlError('feature_not_supported', 'cannot execute SQL commands in WAL sender for physical replication');
    }
    this.activity.begin(text);
    this.environment.startStatement();
    this.context.block.admit();
    try {
      yield* run(this.#sender, command);
    } finally {
      this.environment.progress = undefined;
    }
    this.context.client.complete(command.verb);
    yield* this.sync();
  }

  override prepare(): Task<void> {
    throw new SqlError('protocol_violation', 'extended query protocol not supported in a replication connection');
  }

  override callFunction(): never {
    throw new SqlError('protocol_violation', 'fastpath function calls not supported in a replication connection');
  }

  override close(ending: Ending): Task<void> {
    this.#sender.exporter?.abort();
    this.#sender.replication.standbys.remove(this.pid);
    return super.close(ending);
  }
}
