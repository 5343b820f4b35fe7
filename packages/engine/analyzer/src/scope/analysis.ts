import type { Catalog } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { DataType, Environment } from '@quintet/types';
import type { ColumnId, Typed } from '../trees/expression.ts';
import type { Variables } from '../routines/variables.ts';
import type { Scope } from './scope.ts';

export interface AnalysisContext {
  readonly catalog: Catalog;
  /** For reading literals. */
  readonly environment: Environment;
}

export interface AnalysisOptions {
  /** Types of `$1` and so on, where `unknown` is to be inferred. Without it the statement may have no parameters. */
  readonly parameterTypes?: readonly Oid[];
  /** Literals to turn into parameters, by their place in the text, each with its parameter's index. */
  readonly literalParameters?: ReadonlyMap<number, number>;
  /** For SQL inside a routine. */
  readonly variables?: Variables | undefined;
}

/** The state that all parts of one statement share while it is analyzed. */
export class Analysis implements AnalysisContext {
  readonly catalog: Catalog;
  readonly environment: Environment;
  readonly parameterTypes: Oid[];
  /** The query level that each column belongs to. */
  readonly owners = new Map<ColumnId, Scope>();
  /** A literal such as `'today'` was read, so the result is not for keeping. */
  timeBound = false;
  depth = 0;
  lastId = 0;

  constructor(
    { catalog, environment }: AnalysisContext,
    readonly options: AnalysisOptions = {},
  ) {
    this.catalog = catalog;
    this.environment = environment;
    this.parameterTypes = [...(options.parameterTypes ?? [])];
  }

  newId(): number {
    return ++this.lastId;
  }

  typeOf({ type }: Pick<Typed, 'type'>): DataType {
    return this.catalog.type(type);
  }

  /** As error messages spell it. */
  typeName(type: Oid): string {
    return this.catalog.type(type).displayName();
  }
}
