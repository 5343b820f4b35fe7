/** Names as the parser hands them over. */
import type { QualifiedName } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { bodyOf, type Syntax } from './parse.ts';

export function stringsOf(nodes: readonly Syntax.Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => bodyOf(node, 'String')?.sval ?? '');
}

export function nameFromParts(parts: readonly string[]): QualifiedName {
  if (parts.length > 3) {
    throw new SqlError('syntax_error', `improper qualified name (too many dotted names): ${parts.join('.')}`);
  }
  if (parts.length === 3) return { database: parts[0], schema: parts[1], name: parts[2]! };
  return parts.length === 1 ? { name: parts[0]! } : { schema: parts.at(-2), name: parts.at(-1)! };
}

export function qualifiedName(nodes: readonly Syntax.Node[] | undefined): QualifiedName {
  return nameFromParts(stringsOf(nodes));
}

export function relationName({ catalogname, schemaname, relname }: Syntax.RangeVar): QualifiedName {
  return nameFromParts([catalogname, schemaname, relname].filter((part) => part !== undefined));
}

export function formatName({ schema, name }: QualifiedName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}
