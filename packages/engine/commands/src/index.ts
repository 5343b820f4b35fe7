export * from './engine-api.ts';
export * from './open-engine.ts';
export type { ExtensionContext, ExtensionModule, ExternalTable } from '@quintet/builtins';
