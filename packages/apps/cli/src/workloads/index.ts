export * from './connection.ts';
export * from './trial.ts';
export type { Outcome } from './workload.ts';
