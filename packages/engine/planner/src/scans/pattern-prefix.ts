/** `name LIKE 'abc%'` implies `name >= 'abc' AND name < 'abd'`, where strings are ordered by code point. */
import { constant, type Expression } from '@quintet/analyzer';
import { TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';
import { sameValue, withComparison } from '../rewriting/comparisons.ts';

const LAST_BEFORE_SURROGATES = 0xd7ff;

function prefixOf(operator: string, pattern: string): string {
  if (operator === '^@') return pattern;
  return operator === '~~' ? /^(?:[^%_\\]|\\.)*/su.exec(pattern)![0].replace(/\\(.)/gsu, '$1') : '';
}

export function prefixBounds(planning: Planning, key: Expression, condition: Expression): Expression[] {
  const { catalog } = planning;
  if (condition.kind !== 'call' || !condition.operator || condition.args[0]!.type !== TypeOid.text) return [];
  const [subject, pattern] = condition.args;
  if (pattern?.kind !== 'constant' || typeof pattern.value !== 'string' || !sameValue(planning, subject!, key))
    return [];
  const prefix = prefixOf(catalog.operator(condition.operator).name, pattern.value);
  if (prefix === '' || catalog.collation(key.collation).locale) return [];
  const bound = (comparison: '>=' | '<', text: string): Expression =>
    withComparison(
      planning,
      { ...condition, inputCollation: key.collation, args: [subject!, constant(pattern, text)] },
      comparison,
    )!;
  const last = prefix.charCodeAt(prefix.length - 1);
  const upper = last < LAST_BEFORE_SURROGATES ? [bound('<', prefix.slice(0, -1) + String.fromCharCode(last + 1))] : [];
  return [bound('>=', prefix), ...upper];
}
