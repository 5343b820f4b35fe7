/** A stored query back to SQL, with its relations and columns under their present names. */
import { quoteIdentifier } from '@quintet/types';
import type { AnalysisContext } from '../scope/analysis.ts';
import { visibleTargets } from '../trees/build.ts';
import type { ColumnId, Expression, Subquery } from '../trees/expression.ts';
import type { FrameBound, FromItem, Grouping, Query, RowSource, SelectQuery, Window } from '../trees/query.ts';
import { contains, sourcesOf } from '../trees/traversal.ts';
import { changeText } from './change-text.ts';
import { ExpressionText, type TextContext } from './expression-text.ts';

function nameList(names: readonly string[]): string {
  return `(${names.map(quoteIdentifier).join(', ')})`;
}

class QueryText {
  readonly #columns = new Map<ColumnId, string>();
  readonly #aliases = new Map<RowSource, string>();
  readonly #text: ExpressionText;
  #windows: readonly Window[] = [];

  constructor(
    private readonly context: AnalysisContext,
    pretty: boolean,
  ) {
    this.#text = new ExpressionText(context, {
      pretty,
      column: (id) => this.#columns.get(id)!,
      subquery: (node) => this.#subquery(node),
      window: (index) => this.#window(this.#windows[index]!),
    });
  }

  rule({ from, where, ctes }: SelectQuery, instead: boolean): string {
    sourcesOf(from).forEach((source) => this.#declare(source));
    const actions = ctes.map(({ query }) => ` ${this.query(query)}`);
    const body = actions.length > 1 ? `(${actions.map((action) => `${action};\n`).join('')})` : (actions[0] ?? 'NOTHING');
    return `${where ? `\n   WHERE ${this.#text.of(where)}` : ''} DO ${instead ? 'INSTEAD ' : ''}${body};`;
  }

  query(query: Query, names?: readonly string[]): string {
    if (query.kind === 'select') return this.select(query, names);
    const { target, onConflict } = query;
    const others = sourcesOf(query.from).filter(({ columns }) => columns.at(-1)?.id !== target.columns.at(-1)?.id);
    for (const source of [target, ...others, ...(onConflict ? [onConflict.excluded] : [])]) this.#declare(source);
    const parts = {
      text: this.#text,
      catalog: this.context.catalog,
      item: (item: FromItem) => this.#item(item),
      select: (inner: SelectQuery) => this.select(inner),
    };
    const returning = query.targets.length > 0 ? `\n  RETURNING ${this.#targets(query, []).join(',\n    ')}` : '';
    return this.#commonTables(query) + changeText(query, parts) + returning;
  }

  select(query: SelectQuery, names: readonly string[] = []): string {
    const outerWindows = this.#windows;
    this.#windows = query.windows;
    sourcesOf(query.from).forEach((source) => this.#declare(source));
    const text = this.#commonTables(query) + this.#body(query, names) + this.#tail(query);
    this.#windows = outerWindows;
    return text;
  }

  #commonTables(query: Query): string {
    const ctes = query.ctes.map(({ name, columnNames, query, materialized }) => {
      const hint = materialized === undefined ? '' : materialized ? 'MATERIALIZED ' : 'NOT MATERIALIZED ';
      return `${quoteIdentifier(name)}${nameList(columnNames)} AS ${hint}(${this.query(query)})`;
    });
    return ctes.length === 0
        ? ''
        : `WITH ${query.ctes.some((cte) => cte.recursive) ? 'RECURSIVE ' : ''}${ctes.join(', ')}\n `;
  }

  #targets(query: Query, names: readonly string[]): string[] {
    return visibleTargets(query).map(({ name, expression }, index) => {
      const text = this.#text.list([expression]);
      const alias = quoteIdentifier(names[index] ?? name);
      return expression.kind === 'column' && text.endsWith(`.${alias}`) ? text : `${text} AS ${alias}`;
    });
  }

  /** Every source gets an alias of its own, so that no reference can be captured by an inner one. */
  #declare(source: RowSource): void {
    const relation = source.kind === 'relation' ? this.context.catalog.relation(source.relation) : undefined;
    const taken = new Set(this.#aliases.values());
    let alias = source.alias;
    for (let suffix = 1; taken.has(alias); suffix++) alias = `${source.alias}_${suffix}`;
    this.#aliases.set(source, alias);
    for (const { id, name, attnum } of source.columns) {
      const present = relation?.columns[attnum - 1]?.name ?? name;
      this.#columns.set(id, `${quoteIdentifier(alias)}.${attnum === 0 ? '*' : quoteIdentifier(present)}`);
    }
  }

  #body(query: SelectQuery, names: readonly string[]): string {
    const [only] = query.from;
    if (only?.kind === 'values') return `VALUES ${only.rows.map((row) => `(${this.#text.list(row)})`).join(', ')}`;
    if (only?.kind === 'set-operation') {
      const side = (inner: SelectQuery): string => {
        const plain = inner.from[0]?.kind !== 'set-operation' && inner.ctes.length === 0 && this.#isUnordered(inner);
        return plain ? this.select(inner, names) : `(${this.select(inner, names)})`;
      };
      return `${side(only.left)}\n${only.operation.toUpperCase()}${only.all ? ' ALL' : ''}\n ${side(only.right)}`;
    }
    const targets = this.#targets(query, names);
    const keys = query.distinct?.map(({ target }) => query.targets[target]!.expression);
    const whole = query.distinct?.length === query.width && query.distinct.every(({ target }) => target < query.width);
    const lines = [
      `SELECT ${keys ? (whole ? 'DISTINCT ' : `DISTINCT ON (${this.#text.list(keys)}) `) : ''}${targets.join(',\n    ')}`,
    ];
    if (only) lines.push(`   FROM ${query.from.map((item) => this.#item(item)).join(',\n    ')}`);
    if (query.where) lines.push(`  WHERE ${this.#text.of(query.where)}`);
    if (query.grouping?.keys.length) lines.push(`  GROUP BY ${this.#groupBy(query.grouping)}`);
    if (query.having) lines.push(` HAVING ${this.#text.of(query.having)}`);
    return lines.join('\n');
  }

  #isUnordered({ orderBy, limit, offset }: SelectQuery): boolean {
    return orderBy.length === 0 && !limit && !offset;
  }

  #groupBy({ keys, sets }: Grouping): string {
    const texts = sets.map((set) => this.#text.list(set.map((position) => keys[position]!)));
    return sets.length === 1 ? texts[0]! : `GROUPING SETS (${texts.map((text) => `(${text})`).join(', ')})`;
  }

  #tail(query: SelectQuery): string {
    const byNumber = query.from[0]?.kind === 'set-operation';
    const keys = query.orderBy.map((order) => {
      const { expression } = query.targets[order.target]!;
      if (byNumber && expression.kind === 'column') this.#columns.set(expression.id, String(order.target + 1));
      return this.#text.sortKey({ ...order, expression });
    });
    const locks = [
      ...query.locks,
      ...sourcesOf(query.from).flatMap((source) => (source.kind === 'relation' && source.locks) || []),
    ];
    const limit = query.limit && this.#text.of(query.limit);
    return [
      keys.length > 0 ? `\n  ORDER BY ${keys.join(', ')}` : '',
      query.offset ? `\n OFFSET ${this.#text.of(query.offset)}` : '',
      limit ? (query.withTies ? `\n FETCH FIRST ${limit} ROWS WITH TIES` : `\n LIMIT ${limit}`) : '',
      ...new Set(locks.map(({ strength }) => `\n FOR ${strength.toUpperCase()}`)),
    ].join('');
  }

  #item(item: FromItem): string {
    if (item.kind === 'join') {
      const word = item.type === 'inner' ? 'JOIN' : `${item.type.toUpperCase()} JOIN`;
      return `(${this.#item(item.left)}\n     ${word} ${this.#item(item.right)} ON (${item.on ? this.#text.of(item.on) : 'true'}))`;
    }
    const alias = this.#aliases.get(item)!;
    const labelled = (text: string, ownName?: string): string =>
      alias === ownName ? text : `${text} ${quoteIdentifier(alias)}`;
    const columns = nameList(item.columns.filter(({ attnum }) => attnum > 0).map(({ name }) => name));
    switch (item.kind) {
      case 'relation': {
        const { catalog } = this.context;
        const { name, namespace, oid } = catalog.relation(item.relation);
        const schema =
          catalog.findRelation({ name })?.oid === oid ? '' : `${quoteIdentifier(catalog.namespaceName(namespace))}.`;
        return labelled((item.only ? 'ONLY ' : '') + schema + quoteIdentifier(name), name);
      }
      case 'cte':
        return labelled(quoteIdentifier(item.name)) + columns;
      case 'functions': {
        const calls = item.calls.map(({ expression }) => this.#text.of(expression));
        const text = calls.length === 1 ? calls[0]! : `ROWS FROM(${calls.join(', ')})`;
        return labelled(item.ordinality ? `${text} WITH ORDINALITY` : text) + columns;
      }
      default: {
        const { query, lateral } = item as RowSource & { kind: 'subquery' };
        const renames = visibleTargets(query).some(({ name }, index) => name !== item.columns[index]!.name);
        return labelled(`${lateral ? 'LATERAL ' : ''}( ${this.select(query)})`) + (renames ? columns : '');
      }
    }
  }

  #subquery({ form, query, args: [test] }: Subquery): string {
    const text = `( ${this.select(query)})`;
    if (!test) return form === 'scalar' ? text : form === 'array' ? `ARRAY${text}` : `(EXISTS ${text})`;
    // The test compares each of its left operands with a placeholder. A row comparison repeats them.
    const comparisons = (node: Expression): Expression[] =>
      node.kind === 'call' ? [node] : node.args.flatMap(comparisons);
    const all = comparisons(test);
    const operands = visibleTargets(query).map(
      (_, index) =>
        all.find(({ args }) => contains(args[1]!, (node) => node.kind === 'placeholder' && node.index === index))!
          .args[0]!,
    );
    const last = all.at(-1)!;
    const operator = this.#text.operatorName('operator' in last ? last.operator : undefined);
    const left = operands.length === 1 ? this.#text.list(operands) : `(${this.#text.list(operands)})`;
    const verb =
      form === 'any' && operator === '=' ? 'IN' : form === 'row' ? operator : `${operator} ${form.toUpperCase()}`;
    return `(${left} ${verb} ${text})`;
  }

  #window({ partitionBy, orderBy, unit, start, end, exclude }: Window): string {
    const bound = ({ kind, offset }: FrameBound, unbounded: string): string =>
      offset
        ? `${this.#text.of(offset)} ${kind.toUpperCase()}`
        : kind === 'current'
          ? 'CURRENT ROW'
          : `UNBOUNDED ${unbounded}`;
    const usual = unit === 'range' && start.kind === 'unbounded' && end.kind === 'current' && exclude === 'none';
    return [
      partitionBy.length > 0 && `PARTITION BY ${this.#text.list(partitionBy)}`,
      orderBy.length > 0 && `ORDER BY ${orderBy.map((key) => this.#text.sortKey(key)).join(', ')}`,
      !usual && `${unit.toUpperCase()} BETWEEN ${bound(start, 'PRECEDING')} AND ${bound(end, 'FOLLOWING')}`,
      exclude !== 'none' && `EXCLUDE ${exclude.toUpperCase()}`,
    ]
      .filter(Boolean)
      .join(' ');
  }
}

/** As `pg_get_viewdef` gives it. `columnNames` are the view's. */
export function deparseQuery(
  context: TextContext,
  query: Query,
  columnNames: readonly string[],
  pretty = false,
): string {
  return ` ${new QueryText(context, pretty).query(query, columnNames)};`;
}

/** All of CREATE RULE that follows the relation's name. */
export function deparseRule(context: AnalysisContext, rule: SelectQuery, instead: boolean, pretty = false): string {
  return new QueryText(context, pretty).rule(rule, instead);
}
