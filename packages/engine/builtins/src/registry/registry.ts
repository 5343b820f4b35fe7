/**
 * Joins declarations with PostgreSQL's facts. It does so name by name as statements ask, so that starting costs
 * one map entry for each declaration.
 *
 * A name yields every overload that PostgreSQL has over the types that exist here, built or not. A call then
 * resolves just as it would there, and one that lands on a missing overload is refused rather than bent to fit another.
 */
import { INDEX_METHODS, type OperatorClass } from '@quintet/access';
import type { Builtins, Extension } from '@quintet/catalog';
import { assert, INVALID_OID, type Oid, unsupported } from '@quintet/runtime';
import {
  type CastDeclaration,
  type DataType,
  NamespaceOid,
  type OperatorDeclaration,
  type Routine,
} from '@quintet/types';
import {
  CAST_FACTS,
  castFacts,
  OPERATOR_FACTS,
  operatorFacts,
  operatorName,
  ROUTINE_FACTS,
  routineFacts,
  routineName,
} from '../facts/routine-facts.ts';
import { builtInOperatorClasses } from '../indexing/operator-classes.ts';
import { standardRoutines } from '../system/standard-functions.ts';
import type { Declaration, Family } from './declare.ts';
import { SignatureIndex } from './signature-index.ts';

export class Registry implements Builtins {
  readonly indexMethods = INDEX_METHODS;
  #operatorClasses: readonly OperatorClass[] | undefined;
  #standardRoutines: readonly Routine[] | undefined;
  readonly #declarations = new Map<string, Declaration>();
  readonly #extensionCasts: readonly CastDeclaration[];
  readonly #typeOids = new Map<string, Oid>();
  readonly #typeSpellings = new Map<Oid, string>();
  readonly #routines = new SignatureIndex(ROUTINE_FACTS, routineName, (signature) => this.#makeRoutine(signature));
  readonly #operators = new SignatureIndex(OPERATOR_FACTS, operatorName, (signature) => this.#makeOperator(signature));
  readonly #casts = new SignatureIndex(CAST_FACTS, String, (signature) => this.#makeCast(signature));

  constructor(
    readonly types: readonly DataType[],
    families: Family,
    readonly extensions: readonly Extension[] = [],
  ) {
    for (const { name, oid, arrayOid } of types) {
      this.#typeOids.set(name, oid);
      if (arrayOid !== INVALID_OID) this.#typeOids.set(`${name}[]`, arrayOid);
    }
    for (const [spelling, oid] of this.#typeOids) this.#typeSpellings.set(oid, spelling);
    this.#add(families);
    this.#extensionCasts = extensions.flatMap(({ casts = [] }) => casts);
  }

  /** The signatures that have been declared. */
  get signatures(): readonly string[] {
    return [...this.#declarations.keys()];
  }

  get operatorClasses(): readonly OperatorClass[] {
    return (this.#operatorClasses ??= builtInOperatorClasses());
  }

  get standardRoutines(): readonly Routine[] {
    return (this.#standardRoutines ??= standardRoutines());
  }

  routine(oid: Oid): Routine | undefined {
    return (
      this.#routines.withOid(oid) ??
      this.#makeConversion(oid) ??
      [...this.standardRoutines, ...this.extensions.flatMap(({ routines }) => routines)].find(
        (routine) => routine.oid === oid,
      )
    );
  }

  routinesNamed(name: string): readonly Routine[] {
    const signatures = this.#routines.signaturesNamed(name);
    if (signatures.length > 0 && !signatures.some((signature) => this.#declarations.has(signature))) {
      // A type's name is also a way to write a cast, which must stay open to the analyzer.
      if (!this.#typeOids.has(name)) throw unsupported(`function ${name}()`);
    }
    return this.#routines.named(name);
  }

  operator(oid: Oid): OperatorDeclaration | undefined {
    return (
      this.#operators.withOid(oid) ??
      this.extensions.flatMap(({ operators = [] }) => operators).find((operator) => operator.oid === oid)
    );
  }

  operatorsNamed(name: string): readonly OperatorDeclaration[] {
    return this.#operators.named(name);
  }

  cast(source: Oid, target: Oid): CastDeclaration | undefined {
    const [from, to] = [this.#typeSpellings.get(source), this.#typeSpellings.get(target)];
    if (from) return to ? this.#casts.named(`${from} as ${to}`)[0] : undefined;
    return this.#extensionCasts.find((cast) => cast.source === source && cast.target === target);
  }

  allRoutines(): readonly Routine[] {
    return this.#routines.all((signature) => this.#declarations.has(signature));
  }

  allOperators(): readonly OperatorDeclaration[] {
    return this.#operators.all((signature) => this.#declarations.has(operatorFacts(signature).routine));
  }

  allCasts(): readonly (CastDeclaration & { readonly oid: Oid })[] {
    return this.#casts.all((signature) => {
      const { routine } = castFacts(signature);
      return routine === undefined || this.#declarations.has(routine);
    });
  }

  #add(family: Family): void {
    for (const member of family) {
      if (!('signature' in member)) this.#add(member);
      else this.#declarations.set(member.signature, member);
    }
  }

  /** Undefined if any of the types does not exist here. */
  #oidsOf(spellings: readonly string[]): Oid[] | undefined {
    const oids = spellings.map((spelling) => this.#typeOids.get(spelling));
    return oids.every((oid) => oid !== undefined) ? oids : undefined;
  }

  #makeRoutine(signature: string): Routine | undefined {
    const { kind, returnsSet, outColumns, ...facts } = routineFacts(signature);
    const argumentTypes = this.#oidsOf(facts.argumentTypes);
    const [resultType, ...outTypes] = this.#oidsOf([facts.resultType, ...outColumns.map(({ type }) => type)]) ?? [];
    if (!argumentTypes || !resultType) return undefined;

    const common = { ...facts, namespace: NamespaceOid.pg_catalog, argumentTypes, resultType };
    const declaration = this.#declarations.get(signature);
    assert(!declaration || declaration.kind === kind, `${signature} is declared as the wrong kind of routine`);
    const missing = (): never => {
      throw unsupported(`function ${signature}`);
    };
    switch (kind) {
      case 'function': {
        const { body = { perCall: missing }, options = {} } = declaration?.kind === kind ? declaration : {};
        const columns = outColumns.map(({ name }, index) => ({ name, type: outTypes[index]! }));
        return {
          ...common,
          kind,
          returnsSet,
          outColumns: columns.length > 0 ? columns : undefined,
          suspends: options.suspends ?? false,
          inline: options.inline,
          onStoredForm: options.onStoredForm,
          bind: typeof body === 'function' ? () => body : body.perCall,
        };
      }
      case 'aggregate': {
        const { body = missing, options: { acceptsNulls = false, ...options } = {} } =
          declaration?.kind === kind ? declaration : {};
        return {
          ...common,
          ...options,
          kind,
          strict: !acceptsNulls,
          bind: typeof body === 'function' ? body : () => body,
        };
      }
      case 'window':
        return { ...common, kind, evaluate: declaration?.kind === kind ? declaration.body : missing };
    }
  }

  #makeOperator(signature: string): OperatorDeclaration | undefined {
    const facts = operatorFacts(signature);
    const routine = this.#routines.get(facts.routine);
    const argumentTypes = this.#oidsOf(signature.split(' ').toSpliced(-2, 1));
    if (!routine || !argumentTypes) return undefined;
    const name = operatorName(signature);
    const declaration = this.#declarations.get(facts.routine);
    return {
      oid: facts.oid,
      name,
      namespace: NamespaceOid.pg_catalog,
      argumentTypes,
      resultType: routine.resultType,
      function: routine.oid,
      comparison: declaration?.kind === 'function' ? declaration.options.comparison : undefined,
    };
  }

  #makeCast(signature: string): (CastDeclaration & { readonly oid: Oid }) | undefined {
    const [source, target] = this.#oidsOf(signature.split(' as ')) ?? [];
    if (!source || !target) return undefined;
    const { oid, context, method, routine } = castFacts(signature);
    if (this.#declarations.has(signature)) return { oid, source, target, context, method: oid };
    return { oid, source, target, context, method: method === 'function' ? routineFacts(routine!).oid : method };
  }

  #makeConversion(oid: Oid): Routine | undefined {
    const signature = this.#casts.signatureWithOid(oid);
    const declaration = signature === undefined ? undefined : this.#declarations.get(signature);
    if (declaration?.kind !== 'conversion') return undefined;
    const { source, target } = this.#casts.get(declaration.signature)!;
    return {
      kind: 'function',
      oid,
      name: this.#typeSpellings.get(target)!,
      namespace: NamespaceOid.pg_catalog,
      argumentTypes: [source],
      resultType: target,
      variadic: false,
      strict: true,
      volatility: 'immutable',
      returnsSet: false,
      suspends: false,
      bind: () => declaration.body,
    };
  }
}
