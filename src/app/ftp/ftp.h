#pragma once

#include "dissector.h"

namespace weir::app::ftp {

Dissector dissector();
Dissector data_dissector();

/// If a control connection announced this flow: sets the session's protocol, starts `parser`, returns true.
bool claim_data_channel(Session& session, std::unique_ptr<Parser>& parser);

}  // namespace weir::app::ftp
