import type { Family } from '../registry/declare.ts';
import { QUERY_FUNCTIONS } from './query-functions.ts';
import { RANKING } from './ranking.ts';
import { VECTOR_FUNCTIONS } from './vector-functions.ts';

export const TEXT_SEARCH: Family = [VECTOR_FUNCTIONS, QUERY_FUNCTIONS, RANKING];
