/** A setting's value to and from text, with PostgreSQL's rules and messages. */
import { SqlError } from '../errors/sql-error.ts';
import {
  type EnumSetting,
  MAX_INTEGER_SETTING,
  type NumberSetting,
  type SettingDefinition,
  type SettingValue,
} from './definition.ts';
import { convertToUnit, inLargestUnit, unitsHint } from './units.ts';

export function parseSetting(name: string, definition: SettingDefinition, text: string): SettingValue {
  switch (definition.type) {
    case 'bool': {
      const value = parseBooleanWord(text);
      if (value === undefined) {
        throw new SqlError('invalid_parameter_value', `parameter "${name}" requires a Boolean value`);
      }
      return checked(definition, value);
    }
    case 'integer':
    case 'real':
      return checked(definition, parseNumber(name, definition, text));
    case 'enum':
      return checked(definition, parseEnum(name, definition, text));
    case 'string':
      return checked(definition, text);
  }
}

/** The value as SHOW prints it. `pg_settings.setting` is the same without units. */
export function formatSetting(definition: SettingDefinition, value: SettingValue, withUnit = true): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  const unit = withUnit && value > 0 && 'unit' in definition ? definition.unit : undefined;
  const { amount, suffix } = unit ? inLargestUnit(value, unit) : { amount: value, suffix: '' };
  return (definition.type === 'real' ? formatReal(amount) : amount) + suffix;
}

/** Any unambiguous prefix of true, false, yes, no, on or off, in any case; or 1 or 0. */
export function parseBooleanWord(text: string): boolean | undefined {
  const word = text.toLowerCase();
  if (word === '' || word === 'o') return undefined;
  if (['true', 'yes', 'on', '1'].some((whole) => whole.startsWith(word))) return true;
  if (['false', 'no', 'off', '0'].some((whole) => whole.startsWith(word))) return false;
  return undefined;
}

export function invalidSettingValue(name: string, text: string, hint?: string): SqlError {
  return new SqlError('invalid_parameter_value', `invalid value for parameter "${name}": "${text}"`, { hint });
}

function checked<Value>(definition: { check?(value: Value): Value }, value: Value): Value {
  return definition.check ? definition.check(value) : value;
}

const NUMBER_AND_UNIT = /^\s*([+-]?)(0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)\s*$/i;

function parseNumber(name: string, definition: NumberSetting, text: string): number {
  const { type, unit, min, max } = definition;
  const [, sign, digits, suffix] = NUMBER_AND_UNIT.exec(text) ?? [];
  if (digits === undefined || (suffix && !unit)) throw invalidSettingValue(name, text);

  const isOctal = type === 'integer' && /^0[0-7]+$/.test(digits);
  let value: number | undefined = (sign === '-' ? -1 : 1) * (isOctal ? parseInt(digits, 8) : Number(digits));
  if (suffix && unit) value = convertToUnit(value, suffix, unit);
  if (value === undefined) throw invalidSettingValue(name, text, unit && unitsHint(unit));
  if (type === 'integer') {
    value = roundHalfToEven(value);
    if (Math.abs(value + 0.5) > MAX_INTEGER_SETTING + 1) {
      throw invalidSettingValue(name, text, 'Value exceeds integer range.');
    }
  }
  if (value < min || value > max) {
    const show = type === 'real' ? formatReal : String;
    const amount = unit ? `${show(value)} ${unit}` : show(value);
    throw new SqlError(
      'invalid_parameter_value',
      `${amount} is outside the valid range for parameter "${name}" (${show(min)} .. ${show(max)})`,
    );
  }
  return value;
}

function parseEnum(name: string, { values, aliases = {} }: EnumSetting, text: string): string {
  const word = text.toLowerCase();
  const value = values.find((each) => each.toLowerCase() === word);
  if (value !== undefined) return value;
  if (Object.hasOwn(aliases, word)) return aliases[word]!;
  const truth = values.includes('on') && values.includes('off') ? parseBooleanWord(word) : undefined;
  if (truth !== undefined) return truth ? 'on' : 'off';
  throw invalidSettingValue(name, text, `Available values: ${values.join(', ')}.`);
}

function roundHalfToEven(value: number): number {
  const rounded = Math.round(value);
  return (rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded) + 0;
}

/** C's `%g`: six significant digits. */
function formatReal(value: number): string {
  const [mantissa, exponentText] = value.toExponential(5).split('e') as [string, string];
  const exponent = Number(exponentText);
  if (exponent >= -4 && exponent < 6) return String(Number(value.toPrecision(6)));
  return `${Number(mantissa)}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}
