import { hasStatus, type RpcError, type ServiceHost, Status } from '@quintet/rpc';
import { SqlError } from '@quintet/runtime';

/** What a backing service's refusal means for the statement that asked. A frontend that is fenced ends. */
export function statementError(host: ServiceHost, error: unknown): unknown {
  if (hasStatus(error, Status.fenced)) host.fail(error);
  if (hasStatus(error, Status.dataLoss)) return new SqlError('data_corrupted', (error as RpcError).message);
  if (hasStatus(error, Status.invalidArgument))
    return new SqlError('invalid_parameter_value', (error as RpcError).message);
  if (hasStatus(error, Status.resourceExhausted)) {
    return new SqlError('program_limit_exceeded', (error as RpcError).message);
  }
  return error;
}
