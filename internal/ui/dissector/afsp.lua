-- Wireshark reads AFSP's RSVP framing by itself. This plugin adds the private objects of docs/afsp.md.
-- Put it in Wireshark's personal Lua plugins folder, or give it with -X lua_script:afsp.lua.
-- It uses arithmetic for bits, since Wireshark's versions differ in their Lua.

local afsp = Proto("afsp", "Active Filter Signalling Protocol")
local ENTERPRISE, REQUIRED, OPTIONAL = 32473, 124, 188
local TYPES = { "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64", "f32", "f64" }

local f = {}
local function declare(kind, name, title, ...)
  f[name] = ProtoField[kind]("afsp." .. name, title, ...)
end
declare("string", "object", "Object")
declare("uint16", "version", "Version")
declare("bool", "router", "From a router", 16, nil, 1)
declare("bool", "extended", "Extended", 16, nil, 2)
declare("ipv4", "stops_at", "Filtering stops at")
declare("string", "reason", "Reason")
declare("uint32", "oldest", "Oldest message not acknowledged")
declare("uint32", "request.id", "Request")
declare("uint32", "request.version", "Version")
declare("bool", "request.wildcard", "Wildcard", 32, nil, 1)
declare("bool", "request.filling", "Filling", 32, nil, 2)
declare("bool", "request.everything", "Everything", 32, nil, 4)
declare("bool", "request.idle", "Idle", 32, nil, 8)
declare("bool", "request.forwards", "Forwards", 32, nil, 16)
declare("uint32", "response.serial", "Serial")
declare("bool", "response.exact", "Exact", 32, nil, 1)
declare("bool", "response.confirm", "Confirm", 32, nil, 2)
declare("bool", "response.answer", "Answer", 32, nil, 4)
declare("uint8", "layout.kind", "Layout", base.DEC, { "fields", "DIS", "DIS, all PDUs" })
declare("bool", "layout.all_signal", "Every member signals", 8, nil, 1)
declare("bool", "layout.fragments", "Fragments are filtered", 8, nil, 2)
declare("string", "layout.dimension", "Dimension")
declare("uint32", "terms", "Terms")
declare("string", "term", "Term")
declare("uint8", "term.priority", "Priority")
declare("uint8", "range.dimension", "Dimension")
declare("uint64", "range.low", "Low key")
declare("uint64", "range.high", "High key")
declare("string", "test", "Test")
declare("ipv4", "sender", "Sender")
declare("uint64", "challenge.asked", "Cookie asked", base.HEX)
declare("uint64", "challenge.answered", "Cookie answered", base.HEX)
afsp.fields = f
local damaged = ProtoExpert.new("afsp.malformed", "Malformed AFSP object", expert.group.MALFORMED, expert.severity.ERROR)
afsp.experts = { damaged }

local DIS = {}
for name, kind, offset in ("x 10 48 y 10 56 z 10 64 vx 9 36 vy 9 40 vz 9 44 exercise 1 1 force 1 18 kind 1 20 domain 1 21 country 2 22 category 1 24 " ..
  "site 2 12 application 2 14 entity 2 16 " ..
  "ground_x 7 65508 ground_y 7 65512 ground_z 7 65516 lat 7 65520 lon 7 65524 alt 7 65528 pdu 1 2 family 1 3"):gmatch("([%a_]+) (%d+) (%d+)") do
  DIS[#DIS + 1] = { name = name, type = TYPES[tonumber(kind)], offset = tonumber(offset) }
end

-- A request gives its layout once, so each session's latest is kept, and then each frame's for when it is shown again.
local of_session, of_frame = {}, {}
function afsp.init() of_session, of_frame = {}, {} end

local function bits(number, first, count) return math.floor(number / 2 ^ first) % math.floor(2 ^ count) end

local function decimal(number)
  if number ~= number then return "NaN" end
  local text
  for digits = 15, 17 do
    text = string.format("%." .. digits .. "g", number)
    if tonumber(text) == number then break end
  end
  return text
end

-- value turns an order-preserving key back into the field's number.
local function value(key, dimension)
  if not dimension then return "key " .. tostring(key) end
  local kind, width = dimension.type:sub(1, 1), tonumber(dimension.type:sub(2))
  if kind == "u" then return tostring(key) end
  local middle = UInt64(1):lshift(width - 1)
  local sign, size = "", key - middle
  if key < middle then sign, size = "-", middle - key end
  if kind == "i" then return sign .. tostring(size) end
  if width == 32 then return sign .. decimal((Struct.unpack(">f", Struct.pack(">I4", size:lower())))) end
  return sign .. decimal((Struct.unpack(">d", size:encode(false))))
end

local function name_at(layout, offset)
  for _, dimension in ipairs(layout or {}) do
    if dimension.offset == offset then return dimension.name end
  end
  return "@" .. offset
end

local function read_layout(bytes, tree)
  tree:add(f["layout.kind"], bytes(0, 1))
  tree:add(f["layout.all_signal"], bytes(1, 1))
  tree:add(f["layout.fragments"], bytes(1, 1))
  local kind = bytes(0, 1):uint()
  if kind == 2 or kind == 3 then return DIS end
  local layout = {}
  for at = 2, bytes:len() - 1, 6 do
    local low, high = bytes(at + 2, 2):uint(), bytes(at + 4, 2):uint()
    local dimension = { name = "d" .. #layout, type = assert(TYPES[bytes(at, 1):uint()]), offset = low }
    layout[#layout + 1] = dimension
    tree:add(f["layout.dimension"], bytes(at, 6), string.format("%s: %s%s at %d%s", dimension.name, dimension.type,
      bytes(at + 1, 1):uint() == 1 and " little-endian" or "", low, high ~= low and " to " .. high or ""))
  end
  return layout
end

-- read_test returns its text and its size.
local function read_test(bytes, at, layout)
  local head = bytes(at + 4, 4):uint()
  local negation = bits(head, 8, 1) == 1 and "!" or ""
  if bits(head, 0, 8) == 2 then
    return string.format("%sone_in(%.0f)", negation, math.floor(4294967295 / math.max(1, bytes(at, 4):uint()))), 8
  end
  assert(bits(head, 0, 8) == 1)
  local count, unit, names, numbers = bits(head, 12, 4), 2 ^ -bytes(at + 4, 2):int(), {}, {}
  for i = 1, count do
    local operand = bytes(at + 16 * i + 4, 4):uint()
    names[i] = name_at(layout, bits(operand, 0, 16))
    numbers[i] = string.format("%.9g", (1 - 2 * bits(operand, 25, 1)) * bytes(at + 16 * i + 8, 8):uint64():tonumber() * unit)
  end
  local radius = math.sqrt(bytes(at + 8, 8):uint64():tonumber()) * unit
  return string.format("%snear(%s, %s, %.7g)", negation, table.concat(names, ", "), table.concat(numbers, ", "), radius), 16 + 16 * count
end

-- read_term returns where the next one starts.
local function read_term(bytes, start, tree, layout)
  local at, parts, items = start + 3, {}, { { f["term.priority"], bytes(start + 2, 1) } }
  for _ = 1, bytes(start, 1):uint() do
    local head = bytes(at, 1):uint()
    local number, size = bits(head, 0, 5), 4 + 4 * bits(head, 7, 1)
    local dimension = layout and layout[number + 1]
    items[#items + 1] = { f["range.dimension"], bytes(at, 1), number }
    at = at + 1
    for i, side in ipairs({ { "range.low", ">=" }, { "range.high", "<=" } }) do
      if bits(head, 4 + i, 1) == 1 then
        local key = bytes(at, size):uint64()
        items[#items + 1] = { f[side[1]], bytes(at, size), key }
        parts[#parts + 1] = string.format("%s %s %s", dimension and dimension.name or "d" .. number, side[2], value(key, dimension))
        at = at + size
      end
    end
  end
  local finish = at + 8 * bytes(start + 1, 1):uint()
  while at < finish do
    local text, size = read_test(bytes, at, layout)
    items[#items + 1], parts[#parts + 1] = { f.test, bytes(at, size), text }, text
    at = at + size
  end
  local term = tree:add(f.term, bytes(start, finish - start), #parts > 0 and table.concat(parts, " && ") or "true")
  for _, item in ipairs(items) do
    if item[3] then term:add(item[1], item[2], item[3]) else term:add(item[1], item[2]) end
  end
  return finish
end

local function add_all(tree, bytes, prefix, ...)
  for _, name in ipairs({ ... }) do tree:add(f[prefix .. name], bytes) end
end

local function counted(bytes) return bytes(4, bytes(0, 4):uint()) end

local function read_terms(bytes, tree, message)
  tree:add(f.terms, bytes(0, 4))
  local at = 4
  for _ = 1, bytes(0, 4):uint() do at = read_term(bytes, at, tree, message.layout) end
end

local function read_senders(bytes, tree)
  for at = 0, bytes:len() - 1, 4 do tree:add(f.sender, bytes(at, 4)) end
end

-- These go by class and C-Type. Each reads what follows the enterprise number.
local objects = {
  [OPTIONAL] = {
    { "VERSION", function(bytes, tree)
      tree:add(f.version, bytes(0, 2))
      add_all(tree, bytes(2, 2), "", "router", "extended")
    end },
    { "REASON", function(bytes, tree) tree:add_packet_field(f.reason, counted(bytes), ENC_UTF_8) end },
    { "REGION", function(bytes, tree)
      local region = counted(bytes):tvb()
      local size = region(0, 2):uint()
      read_term(region, 2 + size, tree, read_layout(region(2, size):tvb(), tree))
    end },
    { "RESPONSE", function(bytes, tree)
      tree:add(f["response.serial"], bytes(0, 4))
      add_all(tree, bytes(4, 4), "response.", "exact", "confirm", "answer")
    end },
    { "STOPS_AT", function(bytes, tree) tree:add(f.stops_at, bytes(0, 4)) end },
  },
  [REQUIRED] = {
    { "OLDEST", function(bytes, tree) tree:add(f.oldest, bytes(0, 4)) end },
    { "REQUEST", function(bytes, tree)
      tree:add(f["request.id"], bytes(0, 4))
      tree:add(f["request.version"], bytes(4, 4))
      add_all(tree, bytes(8, 4), "request.", "wildcard", "filling", "everything", "idle", "forwards")
    end },
    { "LAYOUT", function(bytes, tree, message) message.layout = read_layout(counted(bytes):tvb(), tree) end },
    { "ADD_TERMS", read_terms },
    { "REMOVE_TERMS", read_terms },
    { "ADD_SENDERS", read_senders },
    { "REMOVE_SENDERS", read_senders },
    { "CHALLENGE", function(bytes, tree) tree:add(f["challenge.asked"], bytes(0, 8)); tree:add(f["challenge.answered"], bytes(8, 8)) end },
  },
}

-- split finds a message's session, and those of its objects that are AFSP's.
local function split(rsvp)
  local session, ours, at = "", {}, 8
  while at + 4 <= rsvp:len() do
    local size, class = rsvp(at, 2):uint(), rsvp(at + 2, 1):uint()
    if size < 4 or at + size > rsvp:len() then break end
    if class == 1 and size == 12 then
      session = tostring(rsvp(at + 4, 8):bytes())
    elseif objects[class] and size >= 8 and rsvp(at + 4, 4):uint() == ENTERPRISE then
      ours[#ours + 1] = rsvp(at, size)
    end
    at = at + size
  end
  return session, ours
end

local ip_protocol, ip_length, ip_header = Field.new("ip.proto"), Field.new("ip.len"), Field.new("ip.hdr_len")

function afsp.dissector(frame, info, root)
  local protocol, length, header = ip_protocol(), ip_length(), ip_header()
  if not (protocol and length and header) or protocol.value ~= 46 then return end
  local start = header.offset + header.value
  local size = math.min(length.value - header.value, frame:len() - start)
  if size < 8 then return end
  local session, ours = split(frame(start, size):tvb())
  if #ours == 0 then return end
  local tree, message, names = root:add(afsp, frame(start, size)), { layout = of_frame[info.number] or of_session[session] }, {}
  for _, object in ipairs(ours) do
    local known = objects[object(2, 1):uint()][object(3, 1):uint()] or { "unknown", function() end }
    local branch = tree:add(f.object, object, known[1])
    if not pcall(function() known[2](object(8):tvb(), branch, message) end) then branch:add_proto_expert_info(damaged) end
    if known[1] ~= "VERSION" and known[1] ~= "OLDEST" then names[#names + 1] = known[1] end
  end
  of_session[session], of_frame[info.number] = message.layout, message.layout
  info.cols.protocol = "AFSP"
  if #names > 0 then info.cols.info:append(" [" .. table.concat(names, ", ") .. "]") end
end

register_postdissector(afsp)
