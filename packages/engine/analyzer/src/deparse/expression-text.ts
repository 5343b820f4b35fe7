/** Expressions back to SQL, in the spelling of `pg_get_expr` and EXPLAIN. */
import type { Oid } from '@quintet/runtime';
import { baseType, CollationOid, quoteIdentifier, quoteLiteral, TypeOid } from '@quintet/types';
import type { AnalysisContext } from '../scope/analysis.ts';
import type {
  AggregateCall,
  Call,
  Case,
  ColumnId,
  Constant,
  Conversion,
  Expression,
  FieldAccess,
  SortKey,
  Subquery,
  Subscript,
  Typed,
  WindowCall,
} from '../trees/expression.ts';
import { KEYWORD_CALLS } from './keyword-calls.ts';
import { laidOut, newLine, shifted } from './layout.ts';
import { operatorName, readableTypeName, routineName } from './names.ts';
import { isCompound, needsParentheses } from './parentheses.ts';

/** How to spell what an expression does not itself hold. */
export interface Naming {
  column(id: ColumnId): string;
  subquery?(node: Subquery, text: ExpressionText): string;
  /** All that follows OVER. */
  window?(call: WindowCall): string;
  parameter?(index: number): string | undefined;
  /** Leaves out the parentheses that change nothing. */
  readonly pretty?: boolean;
  /** The text must then go through `laidOut`. */
  readonly breaksLines?: boolean;
}

export interface TextContext extends AnalysisContext {
  /** For the body of a function. A parameter's name may be empty. */
  readonly routine?: { readonly name: string; readonly parameterNames: readonly string[] };
  /** For a trigger's condition, whose columns are whole rows: they are written `old.*`, and their fields `old.a`. */
  readonly bareRows?: boolean;
}

export function withoutImplicitCasts(node: Expression): Expression {
  return 'cast' in node && node.cast === 'implicit' ? withoutImplicitCasts(node.args[0]!) : node;
}

export class ExpressionText {
  constructor(
    private readonly context: TextContext,
    private readonly naming: Naming,
  ) {}

  /** At the top, an implicit cast is left out: it would be made again. */
  of(node: Expression): string {
    return this.#nested(withoutImplicitCasts(node));
  }

  withColumns(column: Naming['column']): ExpressionText {
    return new ExpressionText(this.context, { ...this.naming, column });
  }

  list(nodes: readonly Expression[]): string {
    return nodes.map((node) => this.#nested(node)).join(', ');
  }

  /** For a list in which a bare `t.*` would be taken for all of the columns, rather than for the row. */
  item(node: Expression): string {
    const text = this.#nested(node);
    return node.kind === 'column' && text.endsWith('.*') && !this.context.bareRows
      ? `${text}::${this.typeName(node)}`
      : text;
  }

  sortKey({ expression, descending, nullsFirst }: SortKey): string {
    const nulls = nullsFirst === descending ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST';
    return `${this.of(expression)}${descending ? ' DESC' : ''}${nulls}`;
  }

  typeName({ type, typmod }: Pick<Typed, 'type' | 'typmod'>): string {
    return readableTypeName(this.context.catalog.type(type), typmod);
  }

  operatorName(operator: Oid | undefined): string {
    return operatorName(this.context.catalog, operator!);
  }

  /** What selects a part of a value: `.a`, `[1:2]`. */
  step(node: FieldAccess | Subscript): string {
    if (node.kind === 'field') {
      const row = node.args[0]!;
      const fields = row.fields ?? baseType(this.context.catalog.type(row.type)).fields;
      return `.${quoteIdentifier(fields?.[node.index]?.name ?? `f${node.index + 1}`)}`;
    }
    let position = 1;
    const next = (present: boolean): string => (present ? this.of(node.args[position++]!) : '');
    return node.dimensions.map(({ lower, upper }) => `[${node.slice ? `${next(lower)}:` : ''}${next(upper)}]`).join('');
  }

  /** Without a parent, it stands where it needs no parentheses. */
  #nested(node: Expression, parent?: Expression): string {
    const text = isCompound(node) ? this.#compound(node) : this.#atom(node);
    const isEnclosed = this.naming.pretty
      ? parent && needsParentheses(this.context.catalog, node, parent)
      : isCompound(node);
    return isEnclosed ? `(${text})` : text;
  }

  #compound(node: Expression): string {
    const operand = (index: number): string => this.#nested(node.args[index]!, node);
    switch (node.kind) {
      case 'not':
        return `NOT ${operand(0)}`;
      case 'null-test':
        return `${operand(0)} IS ${node.negated ? 'NOT ' : ''}NULL`;
      case 'boolean-test':
        return `${operand(0)} IS ${node.negated ? 'NOT ' : ''}${String(node.value ?? 'unknown').toUpperCase()}`;
      case 'distinct':
        return `${operand(0)} IS DISTINCT FROM ${operand(1)}`;
      case 'any':
      case 'all':
        return `${operand(0)} ${this.operatorName(node.operator)} ${node.kind.toUpperCase()} (${this.#array(node.args[1]!)})`;
      case 'conversion':
        return this.#nested(withoutImplicitCasts(node.args[0]!), node) + this.#collate(node.collation);
      case 'call': {
        const name = this.operatorName(node.operator);
        return node.args.length === 1 ? `${name} ${operand(0)}` : `${operand(0)} ${name} ${operand(1)}`;
      }
      default:
        return node.args.map((_, index) => operand(index)).join(` ${node.kind.toUpperCase()} `);
    }
  }

  #atom(node: Expression): string {
    switch (node.kind) {
      case 'constant':
        return this.#constant(node);
      case 'column':
        return this.naming.column(node.id) + (this.context.bareRows ? '.*' : '');
      case 'parameter':
        return this.naming.parameter?.(node.index) ?? `$${node.index + 1}`;
      case 'placeholder':
        return `$${node.index}`;
      case 'cursor-row':
        return `CURRENT OF ${quoteIdentifier(node.cursor)}`;
      case 'keyword':
        return node.spelling;
      case 'aggregate':
      case 'window':
        return this.#aggregate(node);
      case 'case':
        return this.#case(node);
      case 'array':
        return `ARRAY[${this.list(node.args)}]${node.args.length === 0 ? `::${this.typeName(node)}` : ''}`;
      case 'row':
        return `ROW(${node.args.map((each) => this.item(each)).join(', ')})${node.type === TypeOid.record ? '' : `::${this.typeName(node)}`}`;
      case 'field': {
        const row = node.args[0]!;
        const isNamed = this.context.bareRows && row.kind === 'column';
        const whole = isNamed ? this.naming.column(row.id) : this.of(row);
        const assigned = node.args[1] ? ` := ${this.of(node.args[1])}` : '';
        return (
          (isNamed || row.kind === 'field' || row.kind === 'subscript' ? whole : `(${whole})`) +
          this.step(node) +
          assigned
        );
      }
      case 'subscript':
        return this.#subscript(node);
      case 'conversion':
        return this.#cast(node);
      case 'call':
        return node.cast ? this.#cast(node) : this.#call(node);
      case 'subquery':
        return this.naming.subquery!(node, this);
      default:
        return `${node.kind.toUpperCase()}(${this.list(node.args)})`;
    }
  }

  /** Without a cast, a subquery that gives one array would be read back as a set of values. */
  #array(node: Expression): string {
    const text = this.list([node]);
    return node.kind === 'subquery' && node.form === 'scalar' ? `(${text})::${this.typeName(node)}` : text;
  }

  #collate(collation: Oid): string {
    return ` COLLATE ${this.context.catalog.collationName(collation)}`;
  }

  #constant(node: Constant): string {
    const label = node.type === TypeOid.unknown ? '' : `::${this.typeName(node)}`;
    if (node.value === null) return `NULL::${this.typeName(node)}`;
    if (node.type === TypeOid.bool) return String(node.value);
    const type = this.context.catalog.type(node.type);
    const text = type.format(node.value, this.context.environment);
    const readsBack =
      node.type === TypeOid.int4 ? /^\d+$/ : node.type === TypeOid.numeric && node.typmod < 0 && /^\d+\.\d+$/;
    if (readsBack && readsBack.test(text)) return text;
    const ownCollation =
      node.collation === type.collation || node.collation === CollationOid.default || node.collation === 0;
    return `'${text.replaceAll("'", "''")}'${label}${ownCollation ? '' : this.#collate(node.collation)}`;
  }

  #cast(node: Call | Conversion): string {
    let value = withoutImplicitCasts(node.args[0]!);
    // A cast to `numeric(6, 2)` is one to the type, and then one that fits the value to the modifier.
    const isFirstStep =
      'cast' in value && value.cast && !isCompound(value) && value.type === node.type && value.typmod < 0;
    if (isFirstStep && node.typmod >= 0) value = withoutImplicitCasts(value.args[0]!);
    if (value.kind === 'constant' && value.type === node.type && value.typmod < 0)
      return this.#constant({ ...value, typmod: node.typmod }).replace(/^[\d.]+$/, `$&::${this.typeName(node)}`);
    const text = this.#nested(value, node);
    return `${this.naming.pretty ? text : `(${text})`}::${this.typeName(node)}`;
  }

  #arguments({ routine, args, spread, written }: Call | AggregateCall | WindowCall): string {
    const { variadic, argumentTypes } = this.context.catalog.routine(routine);
    const isSpread = variadic && (spread || argumentTypes.at(-1) !== TypeOid.any);
    const given = written?.given ?? args.map((_, position) => ({ position, name: undefined }));
    const texts = given.map(({ position, name }) => {
      const label =
        (isSpread && position === args.length - 1 ? 'VARIADIC ' : '') + (name ? `${quoteIdentifier(name)} => ` : '');
      return label + this.#nested(args[position]!);
    });
    return texts.join(', ');
  }

  #call(node: Call): string {
    const { catalog, environment } = this.context;
    const { name } = catalog.routine(node.routine);
    const { args, written } = node;
    const spell = written?.keywords && KEYWORD_CALLS[name];
    const word = (index: number): string => {
      const { type, value } = args[index] as Constant;
      const text = catalog.type(type).format(value!, environment);
      return /^\w+$/.test(text) ? text : quoteLiteral(text);
    };
    if (!spell) return `${routineName(catalog, node.routine)}(${this.#arguments(node)})`;
    const isInfix = name === 'timezone' || name === 'is_normalized';
    const texts = args
      .slice(0, written.given?.length)
      .map((each) => this.#nested(withoutImplicitCasts(each), isInfix ? node : undefined));
    return spell(texts, word, (index) => args[index]!.type === TypeOid.text);
  }

  #aggregate(node: AggregateCall | WindowCall): string {
    const routine = this.context.catalog.routine(node.routine);
    let inside = node.args.length === 0 && routine.kind === 'aggregate' ? '*' : this.#arguments(node);
    if (node.kind === 'aggregate') {
      const order = `ORDER BY ${node.orderBy.map((key) => this.sortKey(key)).join(', ')}`;
      if (node.distinct) inside = `DISTINCT ${inside}`;
      if (node.withinGroup) inside = `${this.list(node.args)}) WITHIN GROUP (${order}`;
      else if (node.orderBy.length > 0) inside += ` ${order}`;
    }
    const filter = node.filter ? ` FILTER (WHERE ${this.of(node.filter)})` : '';
    const over = node.kind === 'window' ? ` OVER ${this.naming.window?.(node) ?? '(?)'}` : '';
    return `${routineName(this.context.catalog, node.routine)}(${inside})${filter}${over}`;
  }

  #case({ args, hasSubject }: Case): string {
    const clauses: string[] = [];
    for (let index = Number(hasSubject); index < args.length - 1; index += 2) {
      const condition = args[index]!;
      const test = this.list([hasSubject ? (condition.args[1] ?? condition) : condition]);
      clauses.push(`WHEN ${test} THEN ${this.list([args[index + 1]!])}`);
    }
    clauses.push(`ELSE ${this.list(args.slice(-1))}`);
    const head = hasSubject ? `CASE ${this.list(args.slice(0, 1))}` : 'CASE';
    if (!this.naming.breaksLines) return [head, ...clauses, 'END'].join(' ');
    return `${newLine()}${shifted([head, ...clauses].join(newLine()), 4)}${newLine()}END`;
  }

  #subscript(node: Subscript): string {
    const container = node.args[0]!;
    const base =
      container.kind === 'column' || container.kind === 'field' ? this.of(container) : `(${this.of(container)})`;
    return `${base}${this.step(node)}${node.assigns ? ` := ${this.of(node.args.at(-1)!)}` : ''}`;
  }
}

/** For an expression that is stored with a table or a domain. `columnNames` are by attnum, from 1. A domain has none. */
export function deparse(
  context: TextContext,
  expression: Expression,
  columnNames: readonly string[] = [],
  pretty = false,
): string {
  const column = (id: ColumnId): string => (columnNames.length === 0 ? 'VALUE' : quoteIdentifier(columnNames[id - 1]!));
  return laidOut(new ExpressionText(context, { column, pretty, breaksLines: true }).of(expression));
}
