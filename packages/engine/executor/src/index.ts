export * from './compile-statement.ts';
export * from './execution.ts';
export * from './expressions/row-functions.ts';
export * from './runtime/instrumentation.ts';
export * from './runtime/row-store.ts';
export { formatValue } from './writing/constraints.ts';
export type { PendingCheck } from './writing/pending-checks.ts';
export { IndexWriter } from './writing/index-writer.ts';
export { PartitionGuard, partitionKeyReader } from './writing/partition-keys.ts';
