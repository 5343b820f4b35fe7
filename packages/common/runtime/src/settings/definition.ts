/**
 * How a setting is declared. The declaration is the only place that knows a setting's type, unit, range and
 * default: `-c`, `postgresql.conf`, SET, SHOW and `pg_settings` all read it.
 */
import type { Unit } from './units.ts';

/** When a setting may change, in the words of `pg_settings.context`. */
export type SettingContext = 'internal' | 'postmaster' | 'sighup' | 'superuser-backend' | 'superuser' | 'user';

interface Common<Value> {
  readonly default: Value;
  readonly context: SettingContext;
  readonly description: string;
  /** Clients are told its value when they connect, and at each change. */
  readonly reported?: boolean;
  /** Throws for a value that has the right type but is invalid or unsupported; else gives its canonical form. */
  check?(value: Value): Value;
}

interface Range {
  readonly min: number;
  readonly max: number;
  readonly unit?: Unit;
}

export interface BooleanSetting extends Common<boolean> {
  readonly type: 'bool';
}
export interface NumberSetting extends Common<number>, Range {
  readonly type: 'integer' | 'real';
}
export interface StringSetting extends Common<string> {
  readonly type: 'string';
  /** Whether SET takes several values for it, and whether it then quotes them as identifiers. */
  readonly list?: 'plain' | 'quoted';
}
export interface EnumSetting<Value extends string = string> extends Common<Value> {
  readonly type: 'enum';
  readonly values: readonly Value[];
  /** Other spellings. An enum that has `on` and `off` also takes every boolean's. */
  readonly aliases?: Readonly<Record<string, Value>>;
}

export type SettingDefinition = BooleanSetting | NumberSetting | StringSetting | EnumSetting;
export type SettingValue = boolean | number | string;

export const MAX_INTEGER_SETTING = 2 ** 31 - 1;

export function booleanSetting(declaration: Omit<BooleanSetting, 'type'>): BooleanSetting {
  return { type: 'bool', ...declaration };
}

/** `max` defaults to the largest 32-bit integer. */
export function integerSetting(declaration: Omit<NumberSetting, 'type' | 'max'> & { max?: number }): NumberSetting {
  return { type: 'integer', max: MAX_INTEGER_SETTING, ...declaration };
}

export function realSetting(declaration: Omit<NumberSetting, 'type' | 'max'> & { max?: number }): NumberSetting {
  return { type: 'real', max: Number.MAX_VALUE, ...declaration };
}

export function stringSetting(declaration: Omit<StringSetting, 'type'>): StringSetting {
  return { type: 'string', ...declaration };
}

export function enumSetting<const Value extends string>(
  declaration: Omit<EnumSetting<NoInfer<Value>>, 'type' | 'values'> & { values: readonly Value[] },
): EnumSetting<Value> {
  return { type: 'enum', ...declaration };
}
