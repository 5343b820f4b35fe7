import {
  definesType,
  inputTypesOf,
  isProgram,
  isRelation,
  nounOf,
  type ProgramDefinition,
  type Reference,
  type SessionCatalog,
  typeOidOf,
} from '@quintet/catalog';

function describeProgram(catalog: SessionCatalog, program: ProgramDefinition): string {
  const { kind, name } = program;
  if (kind === 'trigger') return `trigger ${name} on ${describeObject(catalog, { oid: program.table })}`;
  const types = (kind === 'cast' ? [program.source, program.target] : inputTypesOf(program)).map((oid) =>
    catalog.type(oid).displayName(),
  );
  if (kind === 'cast') return `cast from ${types.join(' to ')}`;
  return `${kind === 'operator' ? kind : 'function'} ${name}(${types.join()})`;
}

/** An object or a part of one, as messages name it: `view v`, `column a of table t`. */
export function describeObject(catalog: SessionCatalog, { oid, attnum }: Reference): string {
  const owner = catalog.objects.ownerOf(oid)!;
  const { kind, name, namespace } = owner;
  if (['schema', 'database', 'extension', 'foreign-data wrapper', 'server', 'tablespace', 'role'].includes(kind))
    return `${kind} ${name}`;
  if (kind === 'grants') return `${owner.class} ${owner.subject}`;
  if (kind === 'default privileges') {
    const where = namespace ? ` in schema ${catalog.namespaceName(namespace)}` : '';
    const objects = owner.class === 'table' ? 'relation' : owner.class;
    return `default privileges on new ${objects}s belonging to role ${catalog.rights.of(owner.role).definition?.name ?? catalog.store.committed.find(owner.role)?.name}${where}`;
  }
  if (kind === 'rule' || kind === 'policy')
    return `${kind} ${name} on ${describeObject(catalog, { oid: owner.table })}`;
  if (isProgram(owner)) return describeProgram(catalog, owner);
  if (kind === 'collation' || kind === 'text search configuration' || kind === 'text search dictionary')
    return `${kind} ${catalog.path.displayName(kind, namespace, name)}`;
  if (kind === 'foreign key' || (kind === 'index' && owner.constraint))
    return `constraint ${name} on ${describeObject(catalog, { oid: owner.table })}`;

  const check = 'checks' in owner ? owner.checks.find((each) => each.oid === oid) : undefined;
  if (check) return `constraint ${check.name}${kind === 'table' ? ` on ${describeObject(catalog, owner)}` : ''}`;
  const column =
    'rowType' in owner ? owner.columns.find((each) => each.attnum === attnum || each.default?.oid === oid) : undefined;
  const asRelation = `${nounOf(owner)} ${catalog.path.displayName('relation', namespace, name)}`;
  if (column) return `${attnum ? '' : 'default value for '}column ${column.name} of ${asRelation}`;
  const isType = definesType(owner) && (!isRelation(owner) || kind === 'composite type');
  return isType ? `type ${catalog.type(typeOidOf(owner)).displayName()}` : asRelation;
}
