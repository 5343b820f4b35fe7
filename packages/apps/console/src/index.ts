export type { ConsoleHost } from './console-host.ts';
export { ConsoleServer } from './console-server.ts';
export type * from './protocol.ts';
