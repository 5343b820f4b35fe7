export * from './pgbench.ts';
export * from './postgres-server.ts';
export * from './postgres-tools.ts';
export * from './server-process.ts';
export * from '@quintet/runtime';
export { answerOf } from './scripts/sql-script.ts';
export * from './access/certificates.ts';
export * from './access/guarded-server.ts';
