/**
 * Converting an expression to a type. The context says how hard to try: operators and functions take only
 * implicit casts, a column takes assignment casts too, and CAST takes any.
 */
import { type Oid, SqlError, unsupported } from '@quintet/runtime';
import { baseType, type CastDeclaration, type DataType, NO_TYPMOD, TypeOid } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import { BOOLEAN, constant, nullTest, placeholder, plainType, typedAs, typeOf } from '../trees/build.ts';
import type { CastForm, Conversion, Expression, NamedType } from '../trees/expression.ts';
import { hasStableText } from '../trees/properties.ts';
import { resultOf } from './collations.ts';

export type CastContext = CastDeclaration['context'];
export type CastMethod = CastDeclaration['method'] | 'elements';

const RELATIVE_TIME = /now|today|tomorrow|yesterday/i;

const REACH: Readonly<Record<CastContext, number>> = { implicit: 0, assignment: 1, explicit: 2 };

export function findCastMethod(analysis: Analysis, from: Oid, to: Oid, context: CastContext): CastMethod | undefined {
  const source = baseType(analysis.catalog.type(from));
  const target = baseType(analysis.catalog.type(to));
  if (source.oid === target.oid) return 'relabel';
  const cast = analysis.catalog.findCast(source.oid, target.oid);
  if (cast) return REACH[cast.context] <= REACH[context] ? cast.method : undefined;
  if (source.element && target.kind === 'array') {
    if (findCastMethod(analysis, source.element.oid, target.element!.oid, context)) return 'elements';
  }
  if (target.category === 'S' && context !== 'implicit') return 'text';
  return source.category === 'S' && context === 'explicit' ? 'text' : undefined;
}

/** Whether `source` is a named row type or an array of one, and `target` the anonymous type that stands for it. */
function generalises(source: DataType, target: Oid): boolean {
  if (target === TypeOid._record) return source.element !== undefined && generalises(source.element, TypeOid.record);
  return target === TypeOid.record && baseType(source).kind === 'composite';
}

/** Whether `source` is the row type of a table that inherits from `target`'s, or that is of that type. */
function extendsRow({ catalog }: Analysis, source: DataType, target: Oid): boolean {
  return source.kind === 'composite' && catalog.rowTypesAbove(source.oid).includes(target);
}

export function canCoerce(analysis: Analysis, from: Oid, to: Oid, context: CastContext): boolean {
  if (from === to || from === TypeOid.unknown || to === TypeOid.any) return true;
  if (findCastMethod(analysis, from, to, context) !== undefined) return true;
  return (
    generalises(analysis.catalog.type(from), to) ||
    extendsRow(analysis, analysis.catalog.type(from), to) ||
    (from === TypeOid.record && generalises(analysis.catalog.type(to), from))
  );
}

export function fieldsOfType(type: DataType): NamedType[] | undefined {
  return baseType(type).fields?.map(({ name, type, typmod, collation }) => ({
    name,
    type: type.oid,
    typmod,
    collation,
  }));
}

/** The fields of a row-valued expression, if they are known. */
export function fieldsOf(analysis: Analysis, row: Expression): readonly NamedType[] | undefined {
  return fieldsOfType(analysis.typeOf(row)) ?? row.fields;
}

export function fieldAccess(row: Expression, fields: readonly NamedType[], index: number): Expression {
  return { kind: 'field', ...typeOf(fields[index]!), args: [row], index };
}

/** One conversion in progress. */
class Coercion {
  constructor(
    private readonly analysis: Analysis,
    private readonly context: CastContext,
    private readonly cast: CastForm,
  ) {}

  convert(value: Expression, target: DataType, typmod: number): Expression | undefined {
    if (target.oid === TypeOid.any) return value;
    if (value.type === target.oid) return this.#applyTypmod(value, target, typmod);
    if (target.domain) {
      const inner = new Coercion(this.analysis, this.context, 'implicit');
      const base = inner.convert(value, target.domain.base, target.domain.baseTypmod);
      return base && this.#conversion('domain', target, [base]);
    }
    const converted = this.#changeType(value, target, typmod);
    return converted && this.#applyTypmod(converted, target, typmod);
  }

  #changeType(value: Expression, target: DataType, typmod: number): Expression | undefined {
    const { analysis } = this;
    if (value.type === TypeOid.unknown) return this.#resolveUnknown(value, target, typmod);
    const source = baseType(analysis.typeOf(value));
    if (generalises(source, target.oid)) return value;
    if (value.type === TypeOid.record && target.kind === 'composite') return this.#convertRow(value, target);
    const method = findCastMethod(analysis, source.oid, target.oid, this.context);
    if (method === undefined)
      return extendsRow(analysis, source, target.oid) ? this.#narrowRow(value, target) : undefined;
    if (typeof method === 'number') return this.#callCast(method, value, target, typmod);
    if (method === 'elements') return this.#convertElements(value, source, target, typmod);
    return this.#conversion(method, target, [value]);
  }

  #resolveUnknown(value: Expression, target: DataType, typmod: number): Expression {
    const { analysis } = this;
    // An interval's fields decide what its text means. Other types are read whole, and then cut to size.
    const readingTypmod = (target.element ?? target).oid === TypeOid.interval ? typmod : NO_TYPMOD;
    if (value.kind === 'parameter') {
      if (analysis.options.literalParameters && readingTypmod !== NO_TYPMOD) throw unsupported('this parameter');
      const known = analysis.parameterTypes[value.index];
      if (known !== TypeOid.unknown && known !== target.oid) {
        throw new SqlError('ambiguous_parameter', `inconsistent types deduced for parameter $${value.index + 1}`, {
          detail: `${analysis.typeName(known!)} versus ${target.displayName()}`,
        });
      }
      analysis.parameterTypes[value.index] = target.oid;
      return { ...value, ...typedAs(target) };
    }
    if (value.kind === 'conversion' && value.method === 'collate') {
      const inner = this.#resolveUnknown(value.args[0]!, target, typmod);
      return target.collation === 0 ? inner : { ...value, type: target.oid, args: [inner] };
    }
    if (value.kind !== 'constant') return this.#conversion('text', target, [value]);
    if (value.value === null) return constant(typedAs(target), null);
    analysis.timeBound ||= RELATIVE_TIME.test(value.value as string) && hasStableText(analysis.catalog, target.oid);
    return constant(typedAs(target), target.parse(value.value as string, readingTypmod, analysis.environment));
  }

  #convertRow(row: Expression, target: DataType): Expression {
    const refuse = (detail?: string): SqlError =>
      new SqlError('cannot_coerce', `cannot cast type record to ${target.displayName()}`, { detail });
    const { fields } = row;
    if (!fields) throw refuse();
    const values = row.kind === 'row' ? row.args : fields.map((_, index) => fieldAccess(row, fields, index));
    const wanted = target.fields!;
    if (values.length !== wanted.length) {
      throw refuse(`Input has too ${values.length < wanted.length ? 'few' : 'many'} columns.`);
    }
    const inner = new Coercion(this.analysis, this.context, 'implicit');
    const args = values.map((value, index) => {
      const { type, typmod } = wanted[index]!;
      const converted = inner.convert(value, type, typmod);
      if (converted) return converted;
      throw refuse(
        `Cannot cast type ${this.analysis.typeName(value.type)} to ${type.displayName()} in column ${index + 1}.`,
      );
    });
    return { kind: 'row', ...typedAs(target), args };
  }

  /** Leaves out the fields that the parent lacks. A null stays a null, rather than becoming a row of nulls. */
  #narrowRow(row: Expression, target: DataType): Expression {
    const fields = fieldsOf(this.analysis, row)!;
    const typed = typedAs(target);
    const args = target.fields!.map(({ name }) =>
      fieldAccess(
        row,
        fields,
        fields.findIndex((field) => field.name === name),
      ),
    );
    return {
      kind: 'case',
      ...typed,
      hasSubject: false,
      args: [nullTest(row, true), { kind: 'row', ...typed, args }, constant(typed, null)],
    };
  }

  #convertElements(array: Expression, source: DataType, target: DataType, typmod: number): Expression {
    const element = this.convert(placeholder(typedAs(source.element!)), target.element!, typmod)!;
    return { ...this.#conversion('elements', target, [array, element]), typmod };
  }

  #applyTypmod(value: Expression, type: DataType, typmod: number): Expression {
    if (typmod === NO_TYPMOD || typmod === value.typmod) return value;
    if (type.element) return this.#convertElements(value, type, type, typmod);
    const method = this.analysis.catalog.findCast(type.oid, type.oid)?.method;
    if (typeof method === 'number') return this.#callCast(method, value, type, typmod);
    return { ...this.#conversion('relabel', type, [value]), typmod };
  }

  /** A cast function may also take the typmod, and whether the cast is explicit. */
  #callCast(routine: Oid, value: Expression, target: DataType, typmod: number): Expression {
    const arity = this.analysis.catalog.routine(routine).argumentTypes.length;
    const args = [value, constant(plainType(TypeOid.int4), typmod), constant(BOOLEAN, this.context === 'explicit')];
    return {
      kind: 'call',
      ...resultOf(this.analysis, target.oid, [value], arity > 1 ? typmod : NO_TYPMOD),
      args: args.slice(0, arity),
      routine,
      inputCollation: value.collation,
      cast: this.cast,
    };
  }

  #conversion(method: Conversion['method'], target: DataType, args: readonly Expression[]): Conversion {
    return { kind: 'conversion', ...resultOf(this.analysis, target.oid, [args[0]!]), args, method, cast: this.cast };
  }
}

export function tryCoerce(
  analysis: Analysis,
  value: Expression,
  type: Oid,
  typmod: number,
  context: CastContext,
): Expression | undefined {
  const coercion = new Coercion(analysis, context, context === 'explicit' ? 'explicit' : 'implicit');
  return coercion.convert(value, analysis.catalog.type(type), typmod);
}

export function coerce(
  analysis: Analysis,
  value: Expression,
  type: Oid,
  typmod = NO_TYPMOD,
  context: CastContext = 'implicit',
): Expression {
  const converted = tryCoerce(analysis, value, type, typmod, context);
  if (converted) return converted;
  throw new SqlError(
    'cannot_coerce',
    `cannot cast type ${analysis.typeName(value.type)} to ${analysis.typeName(type)}`,
  );
}

/** For a place that takes one type, such as WHERE or LIMIT. */
export function coerceArgument(analysis: Analysis, value: Expression, type: Oid, construct: string): Expression {
  const converted = tryCoerce(analysis, value, type, NO_TYPMOD, 'assignment');
  if (converted) return converted;
  throw new SqlError(
    'datatype_mismatch',
    `argument of ${construct} must be type ${analysis.typeName(type)}, not type ${analysis.typeName(value.type)}`,
  );
}

/** A literal that nothing gives a type is text. */
export function resolveUnknown(analysis: Analysis, value: Expression): Expression {
  return value.type === TypeOid.unknown ? coerce(analysis, value, TypeOid.text) : value;
}

/** Looks through a domain, so that the value can be subscripted or taken apart. */
export function asBaseType(analysis: Analysis, value: Expression): Expression {
  const { domain } = analysis.typeOf(value);
  if (!domain) return value;
  return asBaseType(analysis, { ...coerce(analysis, value, baseType(domain.base).oid), typmod: domain.baseTypmod });
}
