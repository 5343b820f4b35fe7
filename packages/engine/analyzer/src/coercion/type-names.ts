import type { Catalog } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { type DataType, NO_TYPMOD } from '@quintet/types';
import { formatName, nameFromParts, qualifiedName, stringsOf } from '../syntax/names.ts';
import { at, bodyOf, parseSql, type Syntax } from '../syntax/parse.ts';

export interface ResolvedType {
  readonly type: DataType;
  readonly typmod: number;
}

function modifierOf(node: Syntax.Node): number {
  const literal = bodyOf(node, 'A_Const');
  if (literal?.ival) return literal.ival.ival ?? 0;
  const text = literal?.sval?.sval ?? literal?.fval?.fval ?? stringsOf(bodyOf(node, 'ColumnRef')?.fields)[0];
  if (text === undefined) throw new SqlError('syntax_error', 'type modifiers must be simple constants or identifiers');
  if (/^\s*[-+]?\d+\s*$/.test(text)) return Number(text);
  throw new SqlError('invalid_text_representation', `invalid input syntax for type integer: "${text}"`);
}

export function arrayTypeOf(catalog: Catalog, element: DataType): DataType {
  if (element.arrayOid !== 0) return catalog.type(element.arrayOid);
  throw new SqlError('undefined_object', `could not find array type for data type ${element.displayName()}`);
}

/** `table.column%TYPE` */
function typeOfColumn(catalog: Catalog, parts: readonly string[]): ResolvedType {
  const name = nameFromParts(parts.slice(0, -1));
  const relation = catalog.findRelation(name);
  if (!relation) throw new SqlError('undefined_table', `relation "${formatName(name)}" does not exist`);
  const column = relation.columns.find((each) => each.name === parts.at(-1) && !each.dropped);
  if (column) return column;
  throw new SqlError('undefined_column', `column "${parts.at(-1)}" of relation "${relation.name}" does not exist`);
}

/** Reads a type as SQL spells it, such as `character varying(8)[]`. The parser takes only statements, so it gets one. */
export function parseTypeSyntax(text: string): Syntax.TypeName {
  const [statement, ...others] = parseSql(`SELECT NULL::${text}`);
  const { targetList: [item, ...otherItems] = [], op, limitOption, ...clauses } = bodyOf(statement, 'SelectStmt')!;
  const target = bodyOf(item, 'ResTarget');
  const cast = bodyOf(target?.val, 'TypeCast');
  const isAlone = others.length + otherItems.length + Object.keys(clauses).length === 0 && target?.name === undefined;
  if (isAlone && bodyOf(cast?.arg, 'A_Const') && !cast!.typeName!.setof) return cast!.typeName!;
  throw new SqlError('syntax_error', `invalid type name "${text}"`);
}

export function resolveTypeName(catalog: Catalog, syntax: Syntax.TypeName): ResolvedType {
  return at(syntax.location, () => {
    if (syntax.pct_type) return typeOfColumn(catalog, stringsOf(syntax.names));
    const name = qualifiedName(syntax.names);
    const type = catalog.findType(name);
    if (!type || (syntax.arrayBounds && type.arrayOid === 0)) {
      throw new SqlError(
        'undefined_object',
        `type "${formatName(name)}${syntax.arrayBounds ? '[]' : ''}" does not exist`,
      );
    }
    if (syntax.typmods && !type.packTypmod) {
      throw new SqlError('syntax_error', `type modifier is not allowed for type "${formatName(name)}"`);
    }
    const typmod = syntax.typmods ? type.packTypmod!(syntax.typmods.map(modifierOf)) : NO_TYPMOD;
    return { type: syntax.arrayBounds ? arrayTypeOf(catalog, type) : type, typmod };
  });
}
