/**
 * Reads `pg_ident.conf`, which says what roles the holder of a certificate may be.
 *
 *     # map   name in the certificate    role
 *     staff   /^(.*)@example\.com$       \1
 *     staff   "Ann Smith"                postgres
 */
import type { NameMapping, NameMappingLine } from '@quintet/commands';
import { linesOf } from './hba-file.ts';

function patternOf({ claimed }: NameMapping): RegExp | undefined {
  return claimed.startsWith('/') ? new RegExp(claimed.slice(1), 'u') : undefined;
}

/** A bad line is listed with its error. */
export function parseMappings(text: string): NameMappingLine[] {
  return linesOf(text).map(({ line, fields }) => {
    if (fields.some((words) => words.length > 1)) return { line, error: 'multiple values in ident field' };
    if (fields.length !== 3)
      return { line, error: fields.length < 3 ? 'missing entry at end of line' : 'too many fields' };
    const [map, claimed, role] = fields.map(([word]) => word!.text) as [string, string, string];
    try {
      patternOf({ map, claimed, role });
    } catch {
      return { line, error: `invalid regular expression "${claimed.slice(1)}"` };
    }
    return { line, mapping: { map, claimed, role } };
  });
}

export function isMapped(mappings: readonly NameMapping[], wanted: NameMapping): boolean {
  return mappings.some((mapping) => {
    if (mapping.map !== wanted.map) return false;
    const pattern = patternOf(mapping);
    if (!pattern) return mapping.claimed === wanted.claimed && mapping.role === wanted.role;
    const match = pattern.exec(wanted.claimed);
    if (!match || (mapping.role.includes('\\1') && match[1] === undefined)) return false;
    return mapping.role.replace('\\1', () => match[1]!) === wanted.role;
  });
}
