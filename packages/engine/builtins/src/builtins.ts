/** Every built-in type and routine. A new family of functions is one file, and one line here. */
import type { Extension } from '@quintet/catalog';
import { CORE_TYPES } from '@quintet/types';
import { ORDERED_SETS } from './aggregates/ordered-sets.ts';
import { STATISTICS } from './aggregates/statistics.ts';
import { SUMS } from './aggregates/sums.ts';
import { TRANSITIONS } from './aggregates/transitions.ts';
import { WINDOW_FUNCTIONS } from './aggregates/window-functions.ts';
import { ARRAY_EDITING } from './containers/array-editing.ts';
import { ARRAYS } from './containers/arrays.ts';
import { ENUMS } from './containers/enums.ts';
import { RANGES } from './containers/ranges.ts';
import { RECORDS } from './containers/records.ts';
import { DATES_AND_TIMES } from './datetime/index.ts';
import { FORMATTING } from './formatting/index.ts';
import { GEOMETRIC_CONSTRUCTION } from './geometry/construction.ts';
import { GEOMETRIC_MEASURES } from './geometry/measures.ts';
import { GEOMETRIC_RELATIONS } from './geometry/relations.ts';
import { INDEX_FUNCTIONS } from './indexing/index-functions.ts';
import { JSON_CONSTRUCTION } from './json/construction.ts';
import { JSON_EXTRACTION } from './json/extraction.ts';
import { JSONB_OPERATORS } from './json/jsonb-operators.ts';
import { JSON_PATHS } from './json/path-functions.ts';
import { JSON_POPULATION } from './json/population.ts';
import { LARGE_OBJECT_FUNCTIONS } from './large-objects/functions.ts';
import { BOOLEANS } from './numbers/booleans.ts';
import { FLOAT_MATHEMATICS } from './numbers/float-mathematics.ts';
import { FLOATS } from './numbers/floats.ts';
import { INTEGERS } from './numbers/integers.ts';
import { NUMERIC_MATHEMATICS } from './numbers/numeric-mathematics.ts';
import { NUMERICS } from './numbers/numerics.ts';
import { RANDOM } from './numbers/random.ts';
import { PATTERN_MATCHING } from './patterns/pattern-matching.ts';
import { REGEX_FUNCTIONS } from './patterns/regex-functions.ts';
import type { Family } from './registry/declare.ts';
import { Registry } from './registry/registry.ts';
import { BIT_STRINGS } from './specialised/bit-strings.ts';
import { HASHES } from './specialised/hashes.ts';
import { LSNS } from './specialised/lsns.ts';
import { MAC_ADDRESSES } from './specialised/mac-addresses.ts';
import { MONEY } from './specialised/money.ts';
import { NETWORKS } from './specialised/networks.ts';
import { UUIDS } from './specialised/uuids.ts';
import { CATALOG_FUNCTIONS } from './system/catalog-functions.ts';
import { CATALOG_RECORDS } from './system/catalog-records.ts';
import { CONFIGURATION_FUNCTIONS } from './system/configuration-functions.ts';
import { DEFINITION_TEXTS } from './system/definition-text.ts';
import { IDENTIFIERS } from './system/identifiers.ts';
import { OBJECT_DESCRIPTIONS } from './system/object-descriptions.ts';
import { OBJECT_NAME_FUNCTIONS, OBJECT_NAME_TYPES } from './system/object-name-types.ts';
import { PARTITION_FUNCTIONS } from './system/partition-functions.ts';
import { VIEW_FUNCTIONS } from './system/view-functions.ts';
import { ACL_FUNCTIONS, aclItemType } from './security/acl-items.ts';
import { PRIVILEGES } from './security/inquiries.ts';
import { ROUTINE_TEXTS } from './system/routine-text.ts';
import { TRIGGER_FUNCTIONS } from './system/trigger-functions.ts';
import { RELATION_CHECK } from './system/relation-check.ts';
import { RELATION_SIZES } from './system/relation-sizes.ts';
import { PORTRAIT_FUNCTIONS } from './portraits/portrait-functions.ts';
import { DATA_FOLDER } from './system/data-folder.ts';
import { STATISTICS_TEXTS } from './system/statistics-text.ts';
import { STORED_VALUES } from './system/stored-values.ts';
import { BACKUP_FUNCTIONS } from './replication/backup-functions.ts';
import { RECOVERY_FUNCTIONS } from './replication/recovery-functions.ts';
import { DECODING_FUNCTIONS } from './decoding/decoding-functions.ts';
import { SLOT_FUNCTIONS } from './replication/slot-functions.ts';
import { WAL_FUNCTIONS } from './system/wal-functions.ts';
import { SESSION_FUNCTIONS } from './system/session-functions.ts';
import { SEQUENCES } from './system/session-sequences.ts';
import { TEXT_SEARCH } from './text-search/index.ts';
import { BINARY_STRINGS } from './text/binary-strings.ts';
import { BYTES } from './text/bytes.ts';
import { FORMAT } from './text/format.ts';
import { STRINGS } from './text/strings.ts';
import { TRANSFORMATIONS } from './text/transformations.ts';
import { ADVISORY_LOCKS } from './transactions/advisory-locks.ts';
import { STATISTICS_FUNCTIONS } from './system/statistics-functions.ts';
import { SIGNALS } from './transactions/signals.ts';
import { TRANSACTION_IDS } from './transactions/transaction-ids.ts';

const TYPES = [...CORE_TYPES, ...OBJECT_NAME_TYPES, aclItemType];

const FAMILIES: Family = [
  BOOLEANS,
  INTEGERS,
  FLOATS,
  NUMERICS,
  FLOAT_MATHEMATICS,
  NUMERIC_MATHEMATICS,
  RANDOM,
  SUMS,
  STATISTICS,
  TRANSITIONS,
  ORDERED_SETS,
  WINDOW_FUNCTIONS,
  STRINGS,
  BINARY_STRINGS,
  TRANSFORMATIONS,
  FORMAT,
  BYTES,
  PATTERN_MATCHING,
  REGEX_FUNCTIONS,
  BIT_STRINGS,
  HASHES,
  LSNS,
  MONEY,
  NETWORKS,
  MAC_ADDRESSES,
  UUIDS,
  DATES_AND_TIMES,
  FORMATTING,
  ARRAYS,
  ARRAY_EDITING,
  RECORDS,
  ENUMS,
  RANGES,
  GEOMETRIC_CONSTRUCTION,
  GEOMETRIC_MEASURES,
  GEOMETRIC_RELATIONS,
  JSON_EXTRACTION,
  JSON_CONSTRUCTION,
  JSON_POPULATION,
  JSONB_OPERATORS,
  JSON_PATHS,
  TEXT_SEARCH,
  IDENTIFIERS,
  OBJECT_NAME_FUNCTIONS,
  CATALOG_FUNCTIONS,
  CATALOG_RECORDS,
  CONFIGURATION_FUNCTIONS,
  OBJECT_DESCRIPTIONS,
  DEFINITION_TEXTS,
  STATISTICS_TEXTS,
  PARTITION_FUNCTIONS,
  VIEW_FUNCTIONS,
  ROUTINE_TEXTS,
  TRIGGER_FUNCTIONS,
  PRIVILEGES,
  ACL_FUNCTIONS,
  RELATION_SIZES,
  INDEX_FUNCTIONS,
  DATA_FOLDER,
  RELATION_CHECK,
  PORTRAIT_FUNCTIONS,
  STORED_VALUES,
  WAL_FUNCTIONS,
  BACKUP_FUNCTIONS,
  RECOVERY_FUNCTIONS,
  SLOT_FUNCTIONS,
  DECODING_FUNCTIONS,
  LARGE_OBJECT_FUNCTIONS,
  SESSION_FUNCTIONS,
  SEQUENCES,
  TRANSACTION_IDS,
  ADVISORY_LOCKS,
  SIGNALS,
  STATISTICS_FUNCTIONS,
];

export function builtinsWith(extensions: readonly Extension[]): Registry {
  return new Registry(TYPES, FAMILIES, extensions);
}
