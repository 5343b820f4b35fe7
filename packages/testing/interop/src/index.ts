export * from './pgbench.ts';
export * from './postgres-server.ts';
export * from './postgres-tools.ts';
export * from './server-process.ts';
export * from './fuzz/dice.ts';
export { answerOf } from './scripts/sql-script.ts';
