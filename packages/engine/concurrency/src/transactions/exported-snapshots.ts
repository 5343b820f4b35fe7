/** Snapshots that other transactions may adopt, by name, for as long as the one that exported them runs. */
import { SqlError } from '@quintet/runtime';
import type { Instant, Snapshot } from './snapshot.ts';
import type { Transaction } from './transaction.ts';

interface Export {
  readonly source: Transaction;
  readonly instant: Instant;
}

function hex(value: number): string {
  return (value >>> 0).toString(16).toUpperCase().padStart(8, '0');
}

export class ExportedSnapshots {
  readonly #byName = new Map<string, Export>();
  #count = 0;

  export({ transaction: source, instant }: Snapshot): string {
    if (source.inSubtransaction) {
      throw new SqlError('active_sql_transaction', 'cannot export a snapshot from a subtransaction');
    }
    const name = `${hex(source.backend.pid)}-${hex(++this.#count)}-1`;
    this.#byName.set(name, { source, instant: source.manager.retain(instant) });
    source.onEnd(() => {
      this.#byName.delete(name);
      source.manager.release(instant);
    });
    return name;
  }

  import(transaction: Transaction, name: string): void {
    if (transaction.hasSnapshot || transaction.fullXid !== undefined || transaction.inSubtransaction) {
      throw new SqlError('active_sql_transaction', 'SET TRANSACTION SNAPSHOT must be called before any query');
    }
    if (transaction.isolation === 'read committed') {
      refuse('a snapshot-importing transaction must have isolation level SERIALIZABLE or REPEATABLE READ');
    }
    const found = this.#byName.get(name);
    if (!found) throw new SqlError('invalid_parameter_value', `invalid snapshot identifier: "${name}"`);
    if (transaction.isolation === 'serializable') checkSerializableImport(transaction, found.source);
    transaction.adoptSnapshot(found.instant, found.source);
  }
}

/** Only a serializable source has kept what is needed to find the conflicts of a snapshot that old. */
function checkSerializableImport({ access }: Transaction, source: Transaction): void {
  if (source.isolation !== 'serializable') {
    refuse('a serializable transaction cannot import a snapshot from a non-serializable transaction');
  }
  if (source.access !== 'read write' && access === 'read write') {
    refuse('a non-read-only serializable transaction cannot import a snapshot from a read-only transaction');
  }
  if (access === 'deferrable') refuse('a snapshot-importing transaction must not be READ ONLY DEFERRABLE');
}

function refuse(message: string): never {
  throw new SqlError('feature_not_supported', message);
}
