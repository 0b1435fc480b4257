/**
 * Lua: how many slots a scope's permits take. That is the size of its `leases` set. The count in `usage` is a copy for
 * older releases to read, and it shows when the set has been lost, as by eviction.
 */
export const SLOTS = `
local function nothingHeld() return { start = { count = 0, weight = 0 }, finish = { count = 0, weight = 0 } } end

-- The ACL that earlier releases asked for has no HSCAN.
local function pageOfState(scope, cursor)
  local page = redis.pcall('HSCAN', scope.state, cursor, 'COUNT', 128)
  if page.err then return '0', call('HGETALL', scope.state) end
  return page[1], page[2]
end

-- Puts one page of permits back in the set, for a lease from now. Returns where to go on, or nil after the last page.
local function relistLeases(scope, cursor)
  if allow('page', 1) == 0 then return cursor end
  local nextCursor, fields = pageOfState(scope, cursor)
  for i = 1, #fields, 2 do
    local id = string.match(fields[i], '^lease:(.+)')
    if id then call('ZADD', scope.leases, 'NX', lapseText, id) end
  end
  return nextCursor ~= '0' and nextCursor or nil
end

local function countSlots(scope)
  local usage, listed = scope.usage, call('ZCARD', scope.leases)
  if listed < usage.held.finish.count then
    usage.relistFrom = relistLeases(scope, usage.relistFrom or '0')
    if usage.relistFrom then return end
    listed = call('ZCARD', scope.leases)
  end
  if listed == 0 then usage.held = nothingHeld() end
  usage.held.finish.count, usage.relistFrom = listed, nil
end
`;
