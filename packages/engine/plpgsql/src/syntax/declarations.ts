/** The DECLARE section. A declaration becomes the assignment that runs each time its block is entered. */
import { nameFromParts, parseTypeSyntax, resolveTypeName } from '@quintet/analyzer';
import type { Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { type Field, NO_TYPMOD, TypeOid } from '@quintet/types';
import { checkExtra } from '../runtime/extra-checks.ts';
import { findVariable, outwards, type Variable } from './names.ts';
import type { Parser } from './parser.ts';
import { isName, spells, syntaxError } from './token-reader.ts';
import type { Statement, Step } from './tree.ts';

type Declared = Pick<Field, 'type' | 'typmod'> & Partial<Pick<Field, 'collation'>>;

function relationNamed({ env }: Parser, parts: readonly string[]): Relation {
  const relation = env.catalog.findRelation(nameFromParts(parts));
  if (!relation) throw new SqlError('undefined_table', `relation "${parts.join('.')}" does not exist`);
  return relation;
}

/** `name%TYPE` or `name%ROWTYPE`. */
function copiedType(parser: Parser, parts: readonly string[]): Declared {
  if (parser.accept('rowtype')) {
    return { type: parser.env.type(relationNamed(parser, parts).rowType), typmod: NO_TYPMOD };
  }
  parser.expect('type');
  const found = findVariable(parser.names, parts);
  const relation = !found && parts.length > 1 && parser.env.catalog.findRelation(nameFromParts(parts.slice(0, -1)));
  const fields = found ? found.variable.type.fields : relation ? relation.columns : undefined;
  const model = found?.rest.length === 0 ? found.variable : fields?.find(({ name }) => name === parts.at(-1));
  if (!model) throw syntaxError(`invalid type name "${parts.join('.')}%TYPE"`);
  return { type: model.type, typmod: model.typmod, collation: model.collation };
}

function dataType(parser: Parser): Declared {
  const { position } = parser;
  const parts = isName(parser.peek()) ? parser.dottedName() : [];
  if (parts.length > 0 && parser.accept('%')) return copiedType(parser, parts);
  parser.position = position;
  const text = parser.textUntil('collate', 'not', '=', ':=', 'default', ',', ')', ';');
  return resolveTypeName(parser.env.catalog, parseTypeSyntax(text));
}

function withCollation(parser: Parser, declared: Declared): Declared {
  if (!parser.accept('collate')) return declared;
  const parts = parser.dottedName();
  const collation = parser.env.catalog.findCollation(nameFromParts(parts));
  if (!collation) {
    throw new SqlError('undefined_object', `collation "${parts.join('.')}" for encoding "UTF8" does not exist`);
  }
  if (declared.type.collation) return { ...declared, collation: collation.oid };
  throw new SqlError('datatype_mismatch', `collations are not supported by type ${declared.type.displayName()}`);
}

function allocate(parser: Parser, name: string, declared: Declared, traits?: Partial<Variable>): Variable {
  const { type } = declared;
  if (type.kind !== 'pseudo' || type.oid === TypeOid.record)
    return parser.allocate(name, type, { ...declared, ...traits });
  throw new SqlError('feature_not_supported', `variable "${name}" has pseudo-type ${type.displayName()}`);
}

function newName(parser: Parser): string {
  const name = parser.name();
  let isInBlock = true;
  for (const entry of outwards(parser.names)) {
    if ('label' in entry) isInBlock = false;
    else if (entry.name !== name) continue;
    else if (isInBlock) throw syntaxError(`duplicate declaration at or near "${name}"`);
    else if (parser.routine.validating) {
      const message = `variable "${name}" shadows a previously defined variable`;
      checkExtra(parser.env, 'shadowed_variables', () => new SqlError('duplicate_alias', message));
      break;
    }
  }
  return name;
}

/** A cursor's variable starts out holding its own name. */
function cursor(parser: Parser, name: string): Step {
  const scrolls = parser.accept('no') ? (parser.expect('scroll'), false) : parser.accept('scroll') && true;
  parser.expect('cursor');
  const bound = parser.within({ name, isLoop: false }, () => {
    const parameter = (each = newName(parser)): Variable => parser.bind(each, allocate(parser, each, dataType(parser)));
    const parameters = parser.accept('(') ? parser.list(parameter) : [];
    if (parameters.length > 0) parser.expect(')');
    if (!parser.accept('for', 'is')) parser.fail();
    return { parameters, scrolls, query: parser.fragment(parser.textUntil(';')) };
  });
  const variable = parser.declare(name, TypeOid.refcursor, { cursor: bound });
  return { kind: 'action', run: (call) => call.store(variable, name) };
}

function declaration(parser: Parser): Step | undefined {
  const name = newName(parser);
  if (parser.sees('alias') && spells(parser.peek(1), 'for')) {
    parser.expect('alias', 'for');
    const parts = parser.dottedName();
    const found = findVariable(parser.names, parts);
    if (found?.rest.length !== 0)
      throw new SqlError('undefined_object', `variable "${parts.join('.')}" does not exist`);
    return void parser.bind(name, found.variable);
  }
  if (parser.sees('no', 'scroll', 'cursor')) return cursor(parser, name);

  const constant = parser.accept('constant') !== undefined;
  const declared = withCollation(parser, dataType(parser));
  const notNull = parser.accept('not') !== undefined;
  if (notNull) parser.expect('null');
  const variable = allocate(parser, name, declared, { constant, notNull });
  // Even a null has to pass a domain's constraints.
  const text = parser.accept(':=', '=', 'default') ? parser.textUntil(';') : undefined;
  if (notNull && text === undefined) {
    const message = `variable "${name}" must have a default value, since it's declared NOT NULL`;
    throw new SqlError('null_value_not_allowed', message);
  }
  const value = text !== undefined || declared.type.domain ? parser.formulaOf(text ?? 'NULL', variable) : undefined;
  parser.bind(name, variable);
  return value
    ? { kind: 'assignment', variable, value }
    : { kind: 'action', run: (call) => call.store(variable, null) };
}

export function declarations(parser: Parser): Statement[] {
  const statements: Statement[] = [];
  if (!parser.accept('declare')) return statements;
  while (!parser.sees('begin')) {
    if (parser.accept('declare')) continue;
    if (parser.sees('<<')) throw syntaxError('block label must be placed before DECLARE, not after');
    const place = `line ${parser.line} during statement block local variable initialization`;
    const step = declaration(parser);
    parser.expect(';');
    if (step) statements.push({ ...step, place });
  }
  return statements;
}
