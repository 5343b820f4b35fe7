export * from './builtins.ts';
export { timestampFromUnixMs } from './datetime/timestamps.ts';
export * from './session-environment.ts';
export { lastValueOf, SessionSequences } from './system/session-sequences.ts';
