export * from './page/page.ts';
export * from './redo/resource-manager.ts';
export * from './redo/resource-managers.ts';
export * from './wal/record.ts';
