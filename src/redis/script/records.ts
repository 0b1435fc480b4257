/** Lua: the JSON records in a scope's state hash, and the limit on one command's work. */
export const RECORDS = `
local function readRecord(scope, field)
  local text = call('HGET', scope.state, field)
  return text and cjson.decode(text)
end

local function writeRecord(scope, field, value) call('HSET', scope.state, field, cjson.encode(value)) end

local function append(list, first, second)
  local length = #list
  list[length + 1], list[length + 2] = first, second
end

local function callWithAll(name, key, arguments)
  if #arguments > 0 then return call(name, key, unpack(arguments)) end
end

local function whole(number) return string.format('%.0f', number) end
local function after(time) return '(' .. whole(time) end

-- How many items of each chore one command may handle. The rest are left to later commands, and go on counting
-- against the limits until then. A command that adds to the history may clear more of it than it adds.
local allowances = {
  sum = 750 + 2 * #command.updates, trim = 500 + 2 * #command.updates, lease = 64, seat = 64, page = 2,
}

local function allow(chore, wanted)
  local allowed = math.min(wanted, allowances[chore])
  allowances[chore] = allowances[chore] - allowed
  return allowed
end
`;
