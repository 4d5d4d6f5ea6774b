// Keys and values, as the engines and the workloads pass them to one another.
#pragma once

#include <string_view>

namespace bench
{

using Bytes = std::string_view;

} // namespace bench
