export { startTxn } from './txn-service.ts';
