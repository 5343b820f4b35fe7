export * from './engine-api.ts';
export * from './open-engine.ts';
export type * from './security/access-rules.ts';
export type * from './security/logins.ts';
export * from './security/passwords.ts';
export type { ExtensionContext, ExtensionModule, ExternalTable } from '@quintet/builtins';
export { readServerTime } from './settings/server-time.ts';
export { readStartup } from './settings/startup-parameters.ts';
export type { Ending } from './statistics/statistics.ts';
