export { type RunningWal, startWal } from './wal-service.ts';
