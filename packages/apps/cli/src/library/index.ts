/** All that `quintetdb` exports. */
export type * from './client-types.ts';
export { DatabaseError } from 'pg-protocol';
export type * from './fault-types.ts';
export { type OpenOptions, Quintet } from './quintet.ts';
export type { ExtensionContext, ExtensionModule, ExternalTable } from '@quintet/frontend';
