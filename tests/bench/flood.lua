-- For wrk: posts one event again and again, whatever the answer. The argument is a file with the
-- event. Each run of five ~ in it becomes the request's number, so that its words are new.
local start, rest, count = nil, nil, 0

function init(arguments)
    local body = io.open(arguments[1]):read("*a")
    local cut = body:match("^.*~()")
    start = ("POST %s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n\r\n%s"):format(
        wrk.path, wrk.headers.Host, #body, body:sub(1, cut - 1))
    rest = body:sub(cut)
end

function request()
    count = count + 1
    return start:gsub("~~~~~", ("%05x"):format(count % 0x100000)) .. rest
end

function done(summary)
    print("result", summary.requests, summary.errors.status)
end
