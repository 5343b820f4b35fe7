/** The catalogs of languages, routines, operators, casts and triggers. */
import { aclArray, parametersOf } from '@quintet/builtins';
import {
  type FunctionDefinition,
  isRoutine,
  LANGUAGE_OIDS,
  type OperatorHints,
  STATE_USES,
  SUPERUSER_OID,
  type SystemRow,
  type TriggerDefinition,
} from '@quintet/catalog';
import { INVALID_OID, isUserOid, type Oid } from '@quintet/runtime';
import {
  arrayOf,
  type CastDeclaration,
  NamespaceOid,
  type OperatorDeclaration,
  type Routine,
  vectorOf,
} from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { byObject, each, ownerOf, type RowSources } from './rows.ts';

const MODES = { in: 'i', out: 'o', inout: 'b', variadic: 'v', table: 't' };
/** The bits of `tgtype`, which the parser uses too. */
export const TRIGGER_BITS = {
  row: 1,
  before: 2,
  insert: 4,
  delete: 8,
  update: 16,
  truncate: 32,
  'instead of': 64,
  after: 0,
  statement: 0,
};
const MIRRORED = { '=': '=', '<>': '<>', '<': '>', '>': '<', '<=': '>=', '>=': '<=' };
const NEGATED = { '=': '<>', '<>': '=', '<': '>=', '>': '<=', '<=': '>', '>=': '<' };
const FIRING = { origin: 'O', replica: 'R', always: 'A', never: 'D' };

export function allRoutines({ catalog }: SessionState): Routine[] {
  const own = catalog.objects.all('function', 'procedure', 'aggregate').map(({ oid }) => catalog.routine(oid));
  return [...catalog.store.builtIn.routines.allRoutines(), ...catalog.addedRoutines(), ...own];
}

export function sourceOf({ kind, name }: Routine, own: FunctionDefinition | undefined): string {
  return own?.source ?? (kind === 'aggregate' ? 'aggregate_dummy' : name);
}

function routineRow(routine: Routine, env: SessionState): SystemRow {
  const { oid, name } = routine;
  const found = isUserOid(oid) ? env.catalog.objects.find(oid) : undefined;
  const definition = isRoutine(found) ? found : undefined;
  const own = definition?.kind === 'aggregate' ? undefined : definition;
  const parameters = parametersOf(routine, env);
  const inputs = parameters.filter(({ mode }) => mode !== 'out' && mode !== 'table');
  const hasModes = parameters.some(({ mode }) => mode !== 'in');
  const returnsSet = routine.kind === 'function' && routine.returnsSet;
  const variadic = routine.variadic ? env.type(routine.argumentTypes.at(-1)!) : undefined;
  const settings = Object.entries(own?.settings ?? {}).map((setting) => setting.join('='));
  return {
    oid,
    proname: name,
    pronamespace: routine.namespace,
    proowner: ownerOf(env.catalog, oid),
    proacl: aclArray(env.catalog.rights.securables.routine(routine).acl),
    prolang: LANGUAGE_OIDS[own?.language ?? 'internal'],
    prosecdef: own?.securityDefiner ?? false,
    proleakproof: own?.leakproof ?? false,
    procost: Math.fround(own?.cost ?? 1),
    prorows: Math.fround(own?.rows ?? (returnsSet ? 1000 : 0)),
    provariadic: (variadic?.element ?? variadic)?.oid ?? 0,
    prosupport: 0,
    prokind: (definition ?? routine).kind[0],
    proisstrict: routine.kind !== 'aggregate' && routine.strict,
    proretset: returnsSet,
    provolatile: routine.volatility[0],
    proparallel: definition?.parallel[0] ?? (routine.volatility === 'volatile' ? 'u' : 's'),
    pronargs: inputs.length,
    pronargdefaults: inputs.filter((input) => input.default !== undefined).length,
    prorettype: routine.resultType,
    proargtypes: vectorOf(inputs.map(({ type }) => type)),
    proallargtypes: hasModes ? arrayOf(parameters.map(({ type }) => type)) : null,
    proargmodes: hasModes ? arrayOf(parameters.map(({ mode }) => MODES[mode])) : null,
    proargnames: parameters.some((parameter) => parameter.name)
      ? arrayOf(parameters.map((parameter) => parameter.name))
      : null,
    proargdefaults: routine.defaultTrees?.join('\n') || null,
    prosrc: sourceOf(routine, own),
    prosqlbody: own?.body && (own.body.statements.map(({ tree }) => tree).join('\n') || '<>'),
    proconfig: settings.length > 0 ? arrayOf(settings) : null,
  };
}

type Operator = OperatorDeclaration & { readonly ownedBy?: Oid | undefined; readonly hints?: OperatorHints };

/** Its commutator or its negator, whichever of the two names the other. `rivals` take the types that it would. */
function partnerOf(operator: Operator, relation: 'commutator' | 'negator', rivals: readonly Operator[] = []): Oid {
  const names = ({ hints, comparison }: Operator, other: Operator): boolean => {
    if (comparison) return other.comparison === (relation === 'negator' ? NEGATED : MIRRORED)[comparison];
    const hint = hints?.[relation];
    return hint?.name === other.name && [hint.namespace, NamespaceOid.pg_catalog].includes(other.namespace);
  };
  const partner =
    rivals.find((other) => names(operator, other)) ?? rivals.find((other) => operator.hints && names(other, operator));
  return partner?.oid ?? INVALID_OID;
}

function operatorRows({ catalog }: SessionState): SystemRow[] {
  const operators = catalog.allOperators();
  const byTypes = new Map<string, Operator[]>();
  for (const each of operators)
    byTypes.set(each.argumentTypes.join(), [...(byTypes.get(each.argumentTypes.join()) ?? []), each]);
  return operators.map((operator) => ({
    ...operatorRow(operator),
    oprcom: partnerOf(operator, 'commutator', byTypes.get(operator.argumentTypes.toReversed().join())),
    oprnegate: partnerOf(operator, 'negator', byTypes.get(operator.argumentTypes.join())),
  }));
}

function operatorRow(operator: Operator): SystemRow {
  const { oid, name, namespace, argumentTypes, resultType, comparison, hints, ownedBy = SUPERUSER_OID } = operator;
  return {
    oid,
    oprname: name,
    oprnamespace: namespace || NamespaceOid.pg_catalog,
    oprowner: ownedBy,
    oprresult: resultType,
    oprcode: operator.function,
    oprkind: argumentTypes.length === 2 ? 'b' : 'l',
    oprleft: argumentTypes.at(-2) ?? 0,
    oprright: argumentTypes.at(-1),
    oprcanmerge: hints?.merges ?? comparison === '=',
    oprcanhash: hints?.hashes ?? comparison === '=',
    oprrest: hints?.restrict ?? 0,
    oprjoin: hints?.join ?? 0,
  };
}

function castRow({ oid, source, target, context, method }: CastDeclaration & { readonly oid: Oid }): SystemRow {
  return {
    oid,
    castsource: source,
    casttarget: target,
    castcontext: context[0],
    // A cast that is its own function is one that PostgreSQL does by relabelling.
    ...(typeof method === 'number' && method !== oid
      ? { castfunc: method, castmethod: 'f' }
      : { castfunc: 0, castmethod: method === 'text' ? 'i' : 'b' }),
  };
}

function triggerRow(trigger: TriggerDefinition): SystemRow {
  const { oid, name, table, constraint, args, level, timing, events } = trigger;
  return {
    oid,
    tgrelid: table,
    tgparentid: trigger.parent ?? 0,
    tgname: name,
    tgfoid: trigger.function,
    tgtype: [level, timing, ...events].reduce((bits, word) => bits | TRIGGER_BITS[word], 0),
    tgenabled: FIRING[trigger.enabled],
    tgisinternal: false,
    tgconstrrelid: constraint?.from ?? 0,
    tgconstrindid: 0,
    tgconstraint: constraint?.oid ?? 0,
    tgdeferrable: constraint?.deferral !== undefined,
    tginitdeferred: constraint?.deferral === 'deferred',
    tgnargs: args.length,
    tgattr: vectorOf(trigger.attnums),
    tgargs: Buffer.from(args.map((argument) => `${argument}\0`).join('')),
    tgqual: trigger.condition?.tree,
    tgoldtable: trigger.oldTable,
    tgnewtable: trigger.newTable,
  };
}

export const PROGRAM_CATALOGS: RowSources = {
  pg_language: ({ catalog }) =>
    Object.entries(LANGUAGE_OIDS).map(([lanname, oid]) => ({
      oid,
      lanname,
      lanowner: SUPERUSER_OID,
      lanacl: aclArray(catalog.rights.securables.language(lanname as keyof typeof LANGUAGE_OIDS).acl),
      lanispl: lanname === 'plpgsql',
      lanpltrusted: lanname.endsWith('sql'),
      // psql lists only the languages that have a handler. PostgreSQL makes one just before the language.
      lanplcallfoid: lanname === 'plpgsql' ? oid - 3 : 0,
      ...each('laninline lanvalidator', 0),
    })),
  pg_proc: byObject(
    allRoutines,
    { oid: ({ oid }) => oid, proname: ({ name }) => name, pronamespace: ({ namespace }) => namespace },
    (routine, env) => [routineRow(routine, env)],
  ),
  pg_aggregate: (env) =>
    allRoutines(env).flatMap((routine) => {
      if (routine.kind !== 'aggregate') return [];
      const own = isUserOid(routine.oid) ? env.catalog.objects.get(routine.oid, 'aggregate') : undefined;
      const hints = own?.hints ?? {};
      const helper = (name: string): number => own?.helpers[name] ?? 0;
      return {
        aggfnoid: routine.oid,
        aggkind: routine.hypothetical ? 'h' : routine.directArguments === undefined ? 'n' : 'o',
        aggnumdirectargs: routine.hypothetical ? 1 : (routine.directArguments ?? 0),
        aggtransfn: own?.step ?? 0,
        aggfinalfn: own?.finish ?? 0,
        aggcombinefn: helper('combinefunc'),
        aggmtransfn: helper('msfunc'),
        aggminvtransfn: helper('minvfunc'),
        aggmfinalfn: helper('mfinalfunc'),
        ...each('aggserialfn aggdeserialfn', 0),
        aggsortop: helper('sortop'),
        aggmtranstype: helper('mstype'),
        aggtransspace: Number(hints['sspace'] ?? 0),
        aggmtransspace: Number(hints['msspace'] ?? 0),
        aggminitval: hints['minitcond'],
        aggfinalextra: own?.finishTakesArguments ?? false,
        aggmfinalextra: hints['mfinalfunc_extra'] === 'true',
        aggfinalmodify: STATE_USES[hints['finalfunc_modify'] ?? 'read_only'],
        aggmfinalmodify: STATE_USES[hints['mfinalfunc_modify'] ?? 'read_only'],
        aggtranstype: own?.stateType ?? 0,
        agginitval: own?.initialState,
      };
    }),
  pg_operator: operatorRows,
  pg_cast: ({ catalog }) =>
    [
      ...catalog.store.builtIn.routines.allCasts(),
      ...catalog.installedExtensions().flatMap(([{ casts = [] }]) => casts),
      ...catalog.objects.all('cast'),
    ].map(castRow),
  pg_trigger: ({ catalog }) => catalog.objects.all('trigger').map(triggerRow),
};
