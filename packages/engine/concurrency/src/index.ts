export * from './backend.ts';
export * from './cluster.ts';
export * from './locks/lock-manager.ts';
export * from './locks/lock-modes.ts';
export * from './stall.ts';
export * from './transactions/snapshot.ts';
export * from './transactions/transaction-manager.ts';
export * from './transactions/transaction.ts';
