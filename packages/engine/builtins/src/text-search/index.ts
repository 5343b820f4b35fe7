import type { Family } from '../registry/declare.ts';
import { CONVERSIONS } from './conversions.ts';
import { DEBUGGING } from './debugging.ts';
import { HEADLINES } from './headline.ts';
import { OVER_QUERIES } from './over-queries.ts';
import { QUERY_FUNCTIONS } from './query-functions.ts';
import { RANKING } from './ranking.ts';
import { UPDATE_TRIGGERS } from './update-triggers.ts';
import { VECTOR_FUNCTIONS } from './vector-functions.ts';

export const TEXT_SEARCH: Family = [
  VECTOR_FUNCTIONS,
  QUERY_FUNCTIONS,
  CONVERSIONS,
  RANKING,
  HEADLINES,
  OVER_QUERIES,
  UPDATE_TRIGGERS,
  DEBUGGING,
];
