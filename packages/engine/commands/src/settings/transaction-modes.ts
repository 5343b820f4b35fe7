/** The three settings that belong to a transaction. Each starts as its `default_` twin. */
import { serializableInRecovery, type Transaction } from '@quintet/concurrency';
import { type SettingValue, SqlError } from '@quintet/runtime';

export const TRANSACTION_MODES = ['transaction_isolation', 'transaction_read_only', 'transaction_deferrable'] as const;
export type TransactionMode = (typeof TRANSACTION_MODES)[number];

const TOO_LATE: Readonly<Record<TransactionMode, string>> = {
  transaction_isolation: 'SET TRANSACTION ISOLATION LEVEL must be called before any query',
  transaction_read_only: 'transaction read-write mode must be set before any query',
  transaction_deferrable: 'SET TRANSACTION [NOT] DEFERRABLE must be called before any query',
};

const TOO_DEEP: Readonly<Record<TransactionMode, string>> = {
  transaction_isolation: 'SET TRANSACTION ISOLATION LEVEL must not be called in a subtransaction',
  transaction_read_only: 'cannot set transaction read-write mode inside a read-only transaction',
  transaction_deferrable: 'SET TRANSACTION [NOT] DEFERRABLE cannot be called within a subtransaction',
};

export function isTransactionMode(name: string): name is TransactionMode {
  return (TRANSACTION_MODES as readonly string[]).includes(name);
}

/** Once a transaction has read anything, or inside a savepoint, all that it may still do is become read-only. */
export function checkModeChange(
  mode: TransactionMode,
  value: SettingValue,
  present: SettingValue,
  transaction: Transaction,
): void {
  if (value === present || (mode === 'transaction_read_only' && value)) return;
  if (transaction.hasSnapshot) throw new SqlError('active_sql_transaction', TOO_LATE[mode]);
  if (transaction.inSubtransaction) throw new SqlError('active_sql_transaction', TOO_DEEP[mode]);
}

export function checkModeInRecovery(mode: TransactionMode, value: SettingValue): void {
  if (mode === 'transaction_read_only' && !value) {
    throw new SqlError('feature_not_supported', 'cannot set transaction read-write mode during recovery');
  }
  if (value === 'serializable') throw serializableInRecovery();
}
