/**
 * What depends on what. The edges are not stored: they follow from the definitions, so they cannot disagree with them.
 *
 * A dependent goes with what it depends on silently (`auto`, `internal`), or only under CASCADE (`normal`).
 */
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { type Definition, liveColumns, type Reference, type StoredExpression } from './definitions.ts';
import { isProgram, needsOfProgram } from './programs.ts';

export interface Dependency {
  /** An object, a column, or the OID of a default or of a check constraint. */
  readonly dependent: Reference;
  readonly referenced: Reference;
  readonly kind: 'normal' | 'auto' | 'internal';
}

export function dependenciesOfDefinition(definition: Definition): Dependency[] {
  const dependencies: Dependency[] = [];
  const self = { oid: definition.oid };
  const needs = (dependent: Reference, ...oids: Oid[]): void => {
    for (const oid of oids)
      if (oid !== INVALID_OID) dependencies.push({ dependent, referenced: { oid }, kind: 'normal' });
  };
  /** An index or a constraint is an accessory of its own table's columns. */
  const reads = (dependent: Reference, expression: StoredExpression | undefined, table?: Oid): void => {
    for (const referenced of expression?.uses ?? []) {
      dependencies.push({ dependent, referenced, kind: referenced.oid === table ? 'auto' : 'normal' });
    }
  };

  if (definition.kind !== 'index' && definition.kind !== 'foreign key') needs(self, definition.namespace);
  if (isProgram(definition)) {
    for (const referenced of needsOfProgram(definition))
      dependencies.push({ dependent: self, referenced, kind: 'normal' });
  }
  if (definition.kind === 'trigger') {
    for (const oid of [definition.table, definition.constraint?.from, definition.parent]) {
      if (oid) dependencies.push({ dependent: self, referenced: { oid }, kind: 'auto' });
    }
  }
  if ('checks' in definition) for (const { oid, expression } of definition.checks) reads({ oid }, expression, self.oid);
  if ('rowType' in definition) {
    for (const column of liveColumns(definition)) {
      const address = { oid: self.oid, attnum: column.attnum };
      needs(definition.kind === 'view' ? self : address, column.type, column.collation);
      if (!column.default || column.identity) continue;
      const dependent = { oid: column.default.oid };
      reads(column.generated ? address : dependent, column.default);
      dependencies.push({ dependent, referenced: address, kind: 'auto' });
    }
  }
  if (definition.kind === 'policy') {
    dependencies.push({ dependent: self, referenced: { oid: definition.table }, kind: 'auto' });
    for (const expression of [definition.using, definition.check]) reads(self, expression);
  }
  if (definition.kind === 'default privileges') return dependencies.map((each) => ({ ...each, kind: 'auto' }));
  if (definition.kind === 'rule') {
    dependencies.push({ dependent: self, referenced: { oid: definition.table }, kind: 'auto' });
    reads(self, definition.body);
  }
  if (definition.kind === 'table') {
    reads(self, definition.materialized?.query);
    needs(self, definition.ofType ?? INVALID_OID);
    for (const oid of definition.parents ?? [])
      dependencies.push({ dependent: self, referenced: { oid }, kind: definition.bound ? 'auto' : 'normal' });
    for (const { expression, type, collation } of definition.partitionKey?.columns ?? []) {
      const used = (expression?.uses ?? []).map(({ oid }) => oid).filter((oid) => oid !== self.oid);
      needs(self, ...[type, collation, ...used].filter((oid) => oid !== definition.rowType));
    }
  }
  if (definition.kind === 'view') reads(self, definition.query);
  if (definition.kind === 'extension') needs(self, ...(definition.requires ?? []));
  if (definition.kind === 'user mapping') needs(self, definition.server);
  if (definition.kind === 'statistics object') {
    const { relation: oid, attnums, expressions } = definition;
    for (const attnum of attnums.length > 0 ? attnums : [0])
      dependencies.push({ dependent: self, referenced: { oid, attnum }, kind: 'auto' });
    for (const expression of expressions) reads(self, expression, oid);
  }
  if (definition.kind === 'published table' || definition.kind === 'published schema') {
    const { publication, subject, attnums = [], filter } = definition;
    for (const oid of [publication, subject]) dependencies.push({ dependent: self, referenced: { oid }, kind: 'auto' });
    for (const attnum of attnums)
      dependencies.push({ dependent: self, referenced: { oid: subject, attnum }, kind: 'normal' });
    reads(self, filter);
  }
  if (definition.kind === 'server') needs(self, definition.wrapper);
  if (definition.kind === 'table' && definition.external) {
    needs(self, 'server' in definition.external ? definition.external.server : definition.external.extension);
  }
  if (definition.extension) {
    dependencies.push({ dependent: self, referenced: { oid: definition.extension }, kind: 'internal' });
  }
  if (definition.kind === 'text search configuration')
    needs(self, ...new Set(Object.values(definition.mappings).flat()));
  if (definition.kind === 'range')
    needs(self, definition.subtype, definition.collation, definition.difference ?? INVALID_OID);
  if (definition.kind === 'multirange') {
    dependencies.push({ dependent: self, referenced: { oid: definition.range }, kind: 'internal' });
  }
  if (definition.kind === 'domain') {
    needs(self, definition.base, definition.collation);
    reads(self, definition.default);
  }
  if (definition.kind === 'index') {
    for (const { attnum, expression, collation, classExtension = INVALID_OID } of definition.columns) {
      dependencies.push({ dependent: self, referenced: { oid: definition.table, attnum }, kind: 'auto' });
      reads(self, expression, definition.table);
      needs(self, collation, classExtension);
    }
    reads(self, definition.predicate, definition.table);
    if (definition.parent) dependencies.push({ dependent: self, referenced: { oid: definition.parent }, kind: 'auto' });
  }
  if (definition.kind === 'foreign key') {
    const { table, attnums, referencedTable, referencedAttnums, index } = definition;
    for (const attnum of attnums)
      dependencies.push({ dependent: self, referenced: { oid: table, attnum }, kind: 'auto' });
    for (const attnum of referencedAttnums)
      dependencies.push({ dependent: self, referenced: { oid: referencedTable, attnum }, kind: 'normal' });
    needs(self, index);
    const { parent } = definition;
    if (parent) dependencies.push({ dependent: self, referenced: { oid: parent.oid }, kind: 'auto' });
    // Rows may refer to any partition, so none can go while the key stays.
    if (parent?.side === 'referencedTable') needs({ oid: parent.oid }, referencedTable);
  }
  if (definition.kind === 'sequence' && definition.owner) {
    const { table, attnum, identity } = definition.owner;
    dependencies.push({ dependent: self, referenced: { oid: table, attnum }, kind: identity ? 'internal' : 'auto' });
  }
  return dependencies;
}

export function referenceKey({ oid, attnum }: Reference): string {
  return attnum ? `${oid}.${attnum}` : String(oid);
}
