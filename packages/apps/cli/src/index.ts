export * from './embedded.ts';
export type { Surroundings } from './hosting.ts';
export type { ExtensionContext, ExtensionModule, ExternalTable } from '@quintet/frontend';
