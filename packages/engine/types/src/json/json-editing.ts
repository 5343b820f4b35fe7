/** Following a path of keys and positions into a document, and making a copy that differs at its end. */
import { invalidParameter, SqlError } from '@quintet/runtime';
import { isJsonArray, isJsonObject, isJsonScalar, jsonObject, type JsonValue } from './json-value.ts';

export type PathStep = string | number;

/** Assigning past the end of an array fills it up with nulls, but no further than this. */
const MAX_FILLED_LENGTH = 2 ** 24;

/** A negative position counts from the end. NaN if the step is no integer. */
export function positionOf(step: PathStep, length: number): number {
  const position = typeof step === 'number' ? step : /^\s*[-+]?\d+$/.test(step) ? Number(step) : NaN;
  return Math.abs(position) > 2 ** 31 ? NaN : position < 0 ? length + position : position;
}

export function childAt(value: JsonValue | undefined, step: PathStep): JsonValue | undefined {
  return isJsonObject(value)
    ? value.get(String(step))
    : isJsonArray(value)
      ? value[positionOf(step, value.length)]
      : undefined;
}

/**
 * `replace` changes only what is there, and `create` also adds the last step. `assign` is what a subscript does: it
 * adds all that is missing, and fills an array up with nulls.
 */
export type Edit =
  | { readonly mode: 'delete' }
  | { readonly mode: 'replace' | 'create' | 'assign' | 'before' | 'after'; readonly value: JsonValue };

function emptyContainerFor(step: PathStep | null | undefined): JsonValue {
  return step === null || step === undefined || Number.isNaN(positionOf(step, 0)) ? new Map() : [];
}

export function edited(target: JsonValue, path: readonly (PathStep | null)[], edit: Edit, level = 0): JsonValue {
  const step = path[level];
  const { mode } = edit;
  if (step === null || step === undefined)
    throw new SqlError('null_value_not_allowed', `path element at position ${level + 1} is null`);
  if (isJsonScalar(target)) {
    if (mode === 'assign') throw invalidParameter('cannot replace existing key');
    return target;
  }
  const isLast = level === path.length - 1;
  const old = childAt(target, step);
  if (isJsonArray(target) && Number.isNaN(positionOf(step, 0))) {
    throw new SqlError(
      'invalid_text_representation',
      `path element at position ${level + 1} is not an integer: "${step}"`,
    );
  }
  if (old === undefined && (isLast ? mode === 'delete' || mode === 'replace' : mode !== 'assign')) return target;
  const inner = (): JsonValue =>
    edited(old === undefined ? emptyContainerFor(path[level + 1]) : old, path, edit, level + 1);
  const replacement = !isLast ? [inner()] : mode === 'delete' ? [] : [edit.value];
  const inserts = isLast && (mode === 'before' || mode === 'after');

  if (isJsonObject(target)) {
    if (inserts && old !== undefined) throw invalidParameter('cannot replace existing key');
    return jsonObject([
      ...[...target].filter(([key]) => key !== String(step)),
      ...replacement.map((value) => [String(step), value] as const),
    ]);
  }
  const elements = target as readonly JsonValue[];
  const position = positionOf(step, elements.length);
  if (old !== undefined)
    return elements.toSpliced(position + Number(inserts && mode === 'after'), inserts ? 0 : 1, ...replacement);
  if (mode !== 'assign') return position < 0 ? [...replacement, ...elements] : [...elements, ...replacement];
  if (position < 0) throw invalidParameter(`path element at position ${level + 1} is out of range: ${step}`);
  if (position > MAX_FILLED_LENGTH)
    throw new SqlError('program_limit_exceeded', 'number of jsonb array elements exceeds the maximum allowed');
  return elements.concat(Array<JsonValue>(position - elements.length).fill(null), replacement);
}
