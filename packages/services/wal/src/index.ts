export { startWal } from './wal-service.ts';
