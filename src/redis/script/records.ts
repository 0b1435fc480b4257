/** Lua: the JSON records in a scope's state hash. */
export const RECORDS = `
local function readRecord(scope, field)
  local text = redis.call('HGET', scope.state, field)
  return text and cjson.decode(text)
end

local function writeRecord(scope, field, value) redis.call('HSET', scope.state, field, cjson.encode(value)) end
`;
