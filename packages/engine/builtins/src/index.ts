export * from './builtins.ts';
export { timestampFromUnixMs } from './datetime/clock.ts';
export { zoneAbbreviationRows, zoneNameRows } from './datetime/zone-lists.ts';
export * from './session-environment.ts';
export { lastValueOf, SessionSequences } from './system/session-sequences.ts';
export { checkText, expressionText, indexKeyTexts, indexText, viewText } from './system/definition-text.ts';
