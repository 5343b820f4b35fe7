export * from './frontend-service.ts';
export { ClusterLinks } from './links/cluster-links.ts';
export { checkRequestSize } from './sql-api/request-size.ts';
export { type Accept, type Bind, bindTcp, type Listener } from './wire/listener.ts';
export type { ExtensionContext, ExtensionModule, ExternalTable } from '@quintet/commands';
export { runQueryWorker } from '@quintet/commands';
